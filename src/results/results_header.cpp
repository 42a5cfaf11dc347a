#include "ddesem/detail/results/results_header.hpp"

#include <mpi.h>
#include <petscversion.h>

#include <algorithm>
#include <array>
#include <map>
#include <sstream>
#include <vector>

#include "ddesem/detail/input/keywords.hpp"
#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

std::string dotted_version(unsigned first, unsigned second, unsigned third) {
  return join({std::to_string(first), std::to_string(second), std::to_string(third)}, ".");
}

// A value is shown from a little before the first place where it differs from the other.
std::string setting_excerpt(const std::optional<std::string>& value,
                            const std::optional<std::string>& other) {
  constexpr std::size_t lead = 20;
  if (!value) return "not set";
  std::size_t start = other ? std::ranges::mismatch(*value, *other).in1 - value->begin() : 0;
  if (start <= 2 * lead) return in_quotes(*value);
  for (start -= lead; start > 0 && !first_character(value->substr(start, 4)).valid;) --start;
  return in_quotes("..." + value->substr(start));
}

// For each key, its value in both texts.
std::map<std::string, std::array<std::optional<std::string>, 2>> pair_settings(
    const std::array<std::string, 2>& texts) {
  std::map<std::string, std::array<std::optional<std::string>, 2>> pairs;
  for (std::size_t side = 0; side < texts.size(); ++side) {
    std::istringstream lines(texts[side]);
    for (std::string line; std::getline(lines, line);) {
      const std::size_t equals = std::min(line.find(" = "), line.size());
      pairs[line.substr(0, equals)][side] = line.substr(std::min(equals + 3, line.size()));
    }
  }
  return pairs;
}

std::string shard_text(Shard shard) {
  if (shard.count == 1) return "not given";
  return std::to_string(shard.index) + "/" + std::to_string(shard.count);
}

void write_model_names(hid_t file, const Study& study) {
  const Signature& names = study.model->signature();
  std::vector<std::string> algebraic;
  std::vector<std::string> swept;
  std::vector<std::string> free;
  for (std::size_t k = 0; k < names.variables.size(); ++k) {
    if (names.algebraic[k]) algebraic.push_back(names.variables[k]);
  }
  swept.reserve(study.sweep.size());
  for (const Axis& axis : study.sweep) swept.push_back(names.parameters[axis.parameter]);
  free.reserve(study.solver.free.size());
  for (const int parameter : study.solver.free) free.push_back(names.parameters[parameter]);
  const std::optional<int>& continued = study.start.parameter;
  hdf5::write_attribute(file, "variables", names.variables);
  hdf5::write_attribute(file, "algebraic", algebraic);
  hdf5::write_attribute(file, "parameters", names.parameters);
  hdf5::write_attribute(file, "swept", swept);
  hdf5::write_attribute(file, "free", free);
  hdf5::write_attribute(file, "continued", continued ? names.parameters[*continued] : "");
  hdf5::write_attribute(file, "delays", names.state_dependent);
}

}  // namespace

Identity Identity::of(const RunFile& run, Shard shard) {
  Identity identity{"", shard};
  for (const Setting& setting : run.settings) {
    identity.settings += setting.key + " = " + setting.value + "\n";
    if (setting.may_be_absent) identity.may_be_absent.insert(setting.key);
  }
  return identity;
}

std::optional<std::string> difference(const Identity& saved, const Identity& now) {
  constexpr int most_shown = 5;
  std::string text;
  int count = 0;
  const auto show = [&](const std::string& key, const std::string& was, const std::string& is) {
    if (++count <= most_shown) text += "\n  " + key + " was " + was + " and is now " + is;
  };
  auto pairs = pair_settings({saved.settings, now.settings});
  if (const auto [was, is] = pairs["command"]; was != is) {
    return "\n  the command was '" + was.value_or("run") + "' and is now '" + is.value_or("run") +
           "'";
  }
  if (saved.shard != now.shard) show("--shard", shard_text(saved.shard), shard_text(now.shard));
  for (const auto& [key, values] : pairs) {
    const auto& [was, is] = values;
    if (!was && now.may_be_absent.contains(key)) continue;
    if (was != is) show(key, setting_excerpt(was, is), setting_excerpt(is, was));
  }
  if (count > most_shown) text += "\n  and " + std::to_string(count - most_shown) + " more differ";
  return count > 0 ? std::optional(text) : std::nullopt;
}

void write_header(hid_t file, const RunFile& run, Shard shard, std::int64_t total_cases,
                  const std::string& command_line) {
  const Study& study = run.study;
  const auto write = [file](const char* name, const auto& value) {
    hdf5::write_attribute(file, name, value);
  };
  write("format", std::string("ddesem"));
  write("format_version", std::int64_t{results_format_version});
  write_model_names(file, study);
  write("nodes", keyword_of(study.mesh.nodes, node_keywords));
  write("precision", keyword_of(study.solver.quad, precision_keywords));
  write("tolerance", study.mesh.tolerance.value_or(CaseResult::unknown));
  write("relative_tolerance", study.mesh.relative_tolerance.value_or(CaseResult::unknown));
  write("run_file", run.text);
  write("settings", Identity::of(run, shard).settings);
  write("command_line", command_line);
  const Versions used = versions();
  write("ddesem_version", used.ddesem);
  write("petsc_version", used.petsc);
  write("mpi_version", used.mpi);
  write("hdf5_version", used.hdf5);
  write("shard_index", std::int64_t{shard.index});
  write("shard_count", std::int64_t{shard.count});
  write("total_cases", total_cases);
  write("resume_version", std::int64_t{saved_work_version});
}

InputError later_format_error(const std::filesystem::path& path, const std::string& sign) {
  return {Location{path.string()}, "cannot be resumed: a later release of ddesem wrote it (" +
                                       sign +
                                       "); update ddesem, choose another output, or --overwrite"};
}

Identity read_identity(const std::filesystem::path& path) {
  const auto refusal = [&](const std::string& cause) {
    return InputError(Location{path.string()},
                      "cannot be resumed: " + cause + "; choose another output, or --overwrite");
  };
  try {
    const hdf5::Handle file = hdf5::open_file(path);
    if (!hdf5::has_attribute(file, "format") || hdf5::read_text(file, "format") != "ddesem") {
      throw refusal("it is not a results file of ddesem");
    }
    for (const auto& [name, known] : {std::pair("format_version", results_format_version),
                                      std::pair("resume_version", saved_work_version)}) {
      const std::int64_t version = hdf5::read_integer(file, name);
      if (version <= known) continue;
      throw later_format_error(path, std::string(name) + " is " + std::to_string(version) +
                                         ", and this one reads up to " + std::to_string(known));
    }
    return {hdf5::read_text(file, "settings"),
            {static_cast<int>(hdf5::read_integer(file, "shard_index")),
             static_cast<int>(hdf5::read_integer(file, "shard_count"))}};
  } catch (const RunError& error) {
    throw refusal(std::string("it is not a whole results file: ") + error.what());
  }
}

Versions versions() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> library{};
  int length = 0;
  MPI_Get_library_version(library.data(), &length);
  const std::string mpi = library.data();
  return {DDESEM_VERSION,
          dotted_version(PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR),
          mpi.substr(0, mpi.find_first_of(",\n")),
          dotted_version(H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE)};
}

}  // namespace ddesem
