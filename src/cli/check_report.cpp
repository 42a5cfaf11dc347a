#include <algorithm>
#include <array>
#include <functional>
#include <sstream>
#include <vector>

#include "ddesem/detail/input/values_text.hpp"
#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/results/series_table.hpp"
#include "ddesem/detail/run/sweep_memory.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/support/machine.hpp"
#include "ddesem/detail/support/text.hpp"
#include "reports.hpp"

namespace ddesem {
namespace {

// A heading with its entries one under another.
class CheckSheet {
 public:
  void add(const std::string& heading, std::size_t count,
           const std::function<std::string(std::size_t)>& entry) {
    constexpr std::size_t most_entries = 40;
    for (std::size_t i = 0; i < std::min(count, most_entries); ++i)
      add(i == 0 ? heading : "", entry(i));
    if (count > most_entries) add("", "and " + std::to_string(count - most_entries) + " more");
  }

  void add(std::string heading, const std::string& entry) {
    heading.resize(13, ' ');
    text_ << heading << entry << '\n';
  }

  std::string text() const { return text_.str(); }

 private:
  std::ostringstream text_;
};

std::string parameter_text(const Study& study, int index) {
  std::string text = study.model->signature().parameters[index];
  const std::optional<Quad>& given = study.parameters[index];
  const auto axis = std::ranges::find(study.sweep, index, &Axis::parameter);
  if (given) text.append(" = ").append(to_text(*given, 12));
  if (axis != study.sweep.end())
    text.append(given ? " at the start," : "")
        .append(" swept over ")
        .append(values_text(axis->values));
  if (study.branch.orbits && std::ranges::count(study.solver.free, index) > 0) {
    text += ", solved for";
  }
  return text;
}

void describe_model(const Study& study, CheckSheet& sheet) {
  constexpr std::array kinds{"constant", "parameter", "state-dependent", "nested", "distributed"};
  const Signature& names = study.model->signature();
  sheet.add("variables", names.variables.size(), [&](std::size_t k) {
    return names.variables[k] + (names.algebraic[k] ? " (algebraic)" : " (differential)");
  });
  sheet.add("parameters", names.parameters.size(),
            [&](std::size_t i) { return parameter_text(study, static_cast<int>(i)); });
  sheet.add("delays", names.delays.size(), [&](std::size_t i) {
    const Delay& delay = names.delays[i];
    return delay.text + " (" + kinds.at(static_cast<std::size_t>(delay.kind)) + ")";
  });
  if (names.delays.empty()) sheet.add("delays", "none");
  if (!study.branch.orbits) return;
  sheet.add("constraints", study.constraints.size(),
            [&](std::size_t i) { return study.constraints[i].text; });
  if (study.constraints.size() == study.solver.free.size()) {
    sheet.add(study.constraints.empty() ? "constraints" : "", "an integral phase condition");
  }
}

void describe_keys(const RunFile& run, CheckSheet& sheet) {
  std::vector<CheckLine> lines = run.description;
  if (!run.study.branch.orbits) {
    std::erase_if(lines, [](const CheckLine& line) {
      return line.heading == "mesh" || line.heading == "precision";
    });
  }
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const bool is_new = i == 0 || lines[i].heading != lines[i - 1].heading;
    sheet.add(is_new ? lines[i].heading : "", lines[i].text);
  }
}

// What `run` may refuse a sweep for. Needs that any machine meets are left out.
void describe_least_memory(const Study& study, const RunOptions& options, double cases,
                           CheckSheet& sheet) {
  constexpr double worth_saying = 1e7;
  const double smallest = smallest_case_memory(study, options.ranks_per_case);
  const double list =
      list_memory(study, cases / static_cast<double>(count_mesh_choices(study)), options.shard);
  if (smallest >= worth_saying) {
    sheet.add("", "at least " + bytes_to_text(smallest) + " per rank for the smallest case");
  }
  if (list >= worth_saying) {
    sheet.add(study.branch.orbits ? "" : "memory",
              "about " + bytes_to_text(list) + " on rank 0 for the list of " +
                  (study.branch.orbits ? "cases" : "families and the equilibria of one"));
  }
  if (const double here = available_memory(1); std::max(smallest, list) > here) {
    sheet.add("", "only " + bytes_to_text(here) + " is free here, so a run here would be refused");
  }
}

// "12 in 3 families".
std::string count_in_families(const Study& study, double count) {
  std::string text = std::to_string(static_cast<std::int64_t>(count));
  if (count_families(study) > 1)
    text += " in " + std::to_string(count_families(study)) + " families";
  return text;
}

void describe_needs(const Study& study, const RunOptions& options, CheckSheet& sheet) {
  const SweepEstimate estimate = estimate_sweep(study);
  const std::string dealt =
      options.shard.count > 1 ? ", dealt out to " + counted(options.shard.count, "shard") : "";
  const double equilibrium_bytes = estimate.equilibrium_bytes / family_shares(study, options.shard);
  if (study.stores_equilibria()) {
    sheet.add("equilibria", count_in_families(study, estimate.equilibria) +
                                ", if each value has one" + (study.branch.orbits ? "" : dealt));
  }
  if (!study.branch.orbits) {
    describe_least_memory(study, options, 0, sheet);
    sheet.add("file size", "about " + bytes_to_text(equilibrium_bytes) + ", and the curves");
    return sheet.add("", "about " + bytes_to_text(estimate.journal_bytes / options.shard.count) +
                             " more for the journal, until the file is written");
  }
  const bool may_grow = study.branch.range || study.branch.doublings > 0 ||
                        study.branch.switches > 0 || study.start.from == StartOptions::From::all;
  std::string cases = count_in_families(study, estimate.cases);
  if (may_grow) cases += ", and more where the branches meet a value again";
  cases += dealt;
  sheet.add("cases", cases);

  // Meshes that a tolerance chooses are not known yet, so a typical one stands in for them.
  const bool planned = study.mesh.is_planned();
  const Mesh mesh = planned ? Mesh::uniform(20, 12) : estimate.largest;
  const std::size_t unknowns = mesh.points() * study.model->size() + 1 + study.solver.free.size();
  sheet.add("memory", "about " + bytes_to_text(case_memory(study, mesh, options.ranks_per_case)) +
                          " per rank for " + (planned ? "a typical" : "the largest") +
                          " case, of " + counted(unknowns, "unknown"));
  describe_least_memory(study, options, estimate.cases, sheet);
  const double bytes =
      planned ? table_bytes(study, estimate.cases, estimate.cases * (mesh.points() + 1))
              : estimate.file_bytes;
  sheet.add("file size", "about " + bytes_to_text(bytes / options.shard.count + equilibrium_bytes) +
                             (planned ? " with such cases" : "") + ", and the traced branches");
}

}  // namespace

std::string check_report(const RunFile& run, const RunOptions& options) {
  CheckSheet sheet;
  describe_model(run.study, sheet);
  describe_keys(run, sheet);
  describe_needs(run.study, options, sheet);
  return sheet.text();
}

std::string simulation_check_report(const RunFile& run, const RunOptions& options) {
  CheckSheet sheet;
  describe_keys(run, sheet);
  const Study& study = run.study;
  sheet.add("", counted(count_series_rows(study, options.shard), "run") +
                    (options.shard.count > 1 ? " in this shard" : "") +
                    " of 'ddesem simulate', with " + bytes_to_text(series_bytes(study)) +
                    " of values each and about " +
                    bytes_to_text(series_table_bytes(study, options.shard)) + " in all");
  return sheet.text();
}

}  // namespace ddesem
