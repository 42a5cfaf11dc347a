#include "ddesem/detail/input/orbit_file.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <functional>
#include <numeric>

#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/support/hdf5.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

// What these functions throw as RunError completes the sentence "cannot start from FILE: ".

void check_results_format(hid_t file) {
  if (!hdf5::has_attribute(file, "format") || hdf5::read_text(file, "format") != "ddesem") {
    throw RunError("it is not a results file of ddesem");
  }
  if (const auto version = hdf5::read_integer(file, "format_version"); version > 1) {
    throw RunError("it has the newer format version " + std::to_string(version) +
                   "; update ddesem");
  }
  if (hdf5::exists(file, "simulation")) {
    throw RunError("it holds time series and no orbits; use from = simulation, or a CSV file");
  }
  if (!hdf5::exists(file, "profiles")) {
    throw RunError("it has no profiles; compute it again without [output] profiles = no");
  }
}

// The first row with this status; the number of rows if there is none.
std::size_t first_row_with(const hdf5::Dataset& statuses, Status status) {
  constexpr std::size_t block = 65536;
  for (std::size_t first = 0; first < statuses.rows(); first += block) {
    const auto values = statuses.read_integers(first, std::min(block, statuses.rows() - first));
    const auto found = std::find(values.begin(), values.end(), static_cast<int>(status));
    if (found != values.end()) return first + (found - values.begin());
  }
  return statuses.rows();
}

std::size_t row_with_orbit(hid_t file, std::optional<std::size_t> wanted) {
  const hdf5::Dataset statuses(file, "cases/status");
  std::size_t first = first_row_with(statuses, Status::converged);
  if (first == statuses.rows()) first = first_row_with(statuses, Status::inaccurate);
  if (first == statuses.rows()) throw RunError("none of its cases has converged");
  if (!wanted) return first;
  const std::string name = "case " + std::to_string(*wanted);
  if (*wanted >= statuses.rows()) {
    throw RunError("it has no " + name + "; its rows are 0 to " +
                   std::to_string(statuses.rows() - 1));
  }
  const auto status = static_cast<Status>(statuses.read_integers(*wanted, 1).at(0));
  if (status == Status::converged || status == Status::inaccurate) return *wanted;
  throw RunError(name + " has not converged; the first that has is case " + std::to_string(first));
}

// By name if the file has the model's variables in any order, otherwise by position.
std::vector<std::size_t> stored_columns(hid_t file, const std::vector<std::string>& variables) {
  const std::vector<std::string> stored = hdf5::read_texts(file, "variables");
  if (stored.size() != variables.size()) {
    throw RunError("it has " + counted(stored.size(), "variable") + ", and the model has " +
                   std::to_string(variables.size()));
  }
  std::vector<std::size_t> columns(variables.size());
  std::iota(columns.begin(), columns.end(), 0);
  if (!std::is_permutation(stored.begin(), stored.end(), variables.begin())) return columns;
  for (std::size_t k = 0; k < variables.size(); ++k) {
    columns[k] = std::find(stored.begin(), stored.end(), variables[k]) - stored.begin();
  }
  return columns;
}

void require_intact(bool intact, std::size_t row) {
  if (!intact) throw RunError("case " + std::to_string(row) + " is damaged");
}

Mesh stored_mesh(const std::vector<double>& times, int degree, std::size_t row) {
  std::vector<double> breakpoints;
  for (std::size_t i = 0; i < times.size(); i += degree) breakpoints.push_back(times[i]);
  require_intact(breakpoints.front() == 0 && breakpoints.back() == 1 &&
                     std::adjacent_find(breakpoints.begin(), breakpoints.end(),
                                        std::not_fn(std::less<>())) == breakpoints.end(),
                 row);
  return Mesh::with_breakpoints(std::move(breakpoints), degree);
}

Profile stored_profile(hid_t file, std::size_t row, const std::vector<std::size_t>& columns) {
  const auto number = [&](const char* name) {
    return static_cast<std::size_t>(hdf5::Dataset(file, name).read_integers(row, 1).at(0));
  };
  const std::size_t intervals = number("cases/L");
  const std::size_t degree = number("cases/m");
  const std::size_t first = number("cases/profile_offset");
  require_intact(
      intervals >= 1 && intervals <= limits::unknowns && degree >= 1 && degree <= limits::degree,
      row);
  const std::size_t count = intervals * degree + 1;
  const std::vector<double> t = hdf5::Dataset(file, "profiles/t").read_doubles(first, count);
  const std::vector<double> y = hdf5::Dataset(file, "profiles/y").read_doubles(first, count);
  require_intact(t.size() == count && y.size() == count * columns.size() &&
                     std::all_of(y.begin(), y.end(), [](double x) { return std::isfinite(x); }),
                 row);
  Profile profile(stored_mesh(t, static_cast<int>(degree), row), static_cast<int>(columns.size()));
  for (int k = 0; k < profile.components; ++k) {
    for (std::size_t i = 0; i < count; ++i)
      profile.component(k)[i] = y[i * columns.size() + columns[k]];
  }
  return profile;
}

Orbit stored_orbit(const StartingFile& start, const std::vector<std::string>& variables,
                   const std::vector<std::string>& parameters) {
  const hdf5::Handle file = hdf5::open_file(start.path);
  check_results_format(file);
  const std::vector<std::size_t> columns = stored_columns(file, variables);
  const std::size_t row = row_with_orbit(file, start.row);
  const auto number = [&](const std::string& name) {
    return hdf5::Dataset(file, name).read_doubles(row, 1).at(0);
  };
  Orbit orbit{stored_profile(file, row, columns), number("cases/period"), {}};
  require_intact(orbit.period > 0 && std::isfinite(orbit.period), row);
  for (const std::string& name : parameters) {
    const std::string column = "cases/parameters/" + name;
    orbit.parameters.push_back(hdf5::exists(file, column) ? number(column) : NAN);
  }
  return orbit;
}

std::string signature_of(const std::filesystem::path& path) {
  std::error_code ignored;
  std::string bytes(8, '\0');
  if (is_regular_file(path, ignored)) std::ifstream(path, std::ios::binary).read(bytes.data(), 8);
  return bytes;
}

}  // namespace

Orbit read_starting_orbit(const StartingFile& file, const std::vector<std::string>& variables,
                          const std::vector<std::string>& parameters) {
  const std::string signature = signature_of(file.path);
  try {
    if (signature.starts_with("\x89HDF")) return stored_orbit(file, variables, parameters);
    if (lower_case(file.path.extension().string()) == ".mat") {
      throw RunError("turn a MATLAB file into a CSV file first, with 'ddesem-post import'");
    }
    const std::string bytes = read_bytes(file.path, limits::csv_bytes, file.named_at);
    if (file.row) throw RunError("'case' picks a row of a results file, and this is not one");
    Orbit orbit = parse_csv_orbit(bytes, file.path.string(), variables);
    orbit.parameters.assign(parameters.size(), NAN);
    return orbit;
  } catch (const RunError& error) {
    throw InputError(file.named_at,
                     "cannot start from '" + file.path.string() + "': " + error.what());
  }
}

}  // namespace ddesem
