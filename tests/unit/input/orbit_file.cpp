#include "ddesem/detail/input/orbit_file.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <functional>

#include "ddesem/detail/support/hdf5.hpp"
#include "ddesem/detail/support/text.hpp"
#include "run_files.hpp"

using namespace ddesem;
using namespace ddesem::test;

namespace {

constexpr double table_period = 2.5;

// Component 0 has an extremum at phase 0.
double table_value(int component, double phase) {
  const double angle = 2 * math::pi<double> * phase;
  return component == 0 ? 3 + std::cos(angle) : 1e-3 * std::sin(angle) * std::exp(std::cos(angle));
}

std::vector<double> table_phases(int steps, bool with_end, double unevenness = 0) {
  std::vector<double> phases;
  for (int i = 0; i < steps + (with_end ? 1 : 0); ++i) {
    const double s = static_cast<double>(i) / steps;
    phases.push_back(s + unevenness * std::sin(2 * math::pi<double> * s) +
                     unevenness * s * (1 - s));
  }
  return phases;
}

// In `pattern`, T, X and Y stand for the time and the components.
std::string table_rows(const std::vector<double>& phases, const std::string& pattern = "T,X,Y\n",
                       char point = '.') {
  std::string text;
  for (const double phase : phases) {
    for (const char c : pattern) {
      const bool is_number = c == 'T' || c == 'X' || c == 'Y';
      const double value = c == 'T' ? 7 + phase * table_period : table_value(c - 'X', phase);
      std::string piece = is_number ? to_text(value, 17) : std::string(1, c);
      std::replace(piece.begin(), piece.end(), '.', point);
      text += piece;
    }
  }
  return text;
}

Orbit orbit_of_table(const std::string& text) {
  return parse_csv_orbit(text, "orbit.csv", {"x", "y"});
}

// Relative to the size of each component.
double error_of_table_orbit(const Orbit& orbit) {
  const std::vector<double> times = orbit.profile.mesh.times();
  double error = 0;
  for (int k = 0; k < 2; ++k) {
    for (std::size_t i = 0; i < times.size(); ++i) {
      const double difference = orbit.profile.component(k)[i] - table_value(k, times[i]);
      error = std::max(error, std::abs(difference) / (k == 0 ? 1 : 1e-3));
    }
  }
  return error;
}

class StartFolder {
 public:
  StartFolder() { std::filesystem::create_directories(path_); }
  ~StartFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / ("ddesem-start-" + std::to_string(getpid()));
};

// Row 0 has diverged. Row 1 has L = 2, m = 2 and the variables y and x.
void write_two_cases(const std::filesystem::path& path, std::int64_t version, bool profiles) {
  const hdf5::Handle file(
      DDESEM_HDF5(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, hdf5::serial_access())));
  hdf5::write_attribute(file, "format", std::string("ddesem"));
  hdf5::write_attribute(file, "format_version", version);
  hdf5::write_attribute(file, "variables", std::vector<std::string>{"y", "x"});
  const auto write = [&](const char* name, const std::vector<double>& values, std::size_t width) {
    const std::size_t rows = values.size() / std::max<std::size_t>(width, 1);
    hdf5::Dataset::create(file, name, H5T_NATIVE_DOUBLE, rows, width).write(0, rows, values.data());
  };
  write("cases/status", {2, 1}, 0);
  write("cases/L", {1, 2}, 0);
  write("cases/m", {1, 2}, 0);
  write("cases/profile_offset", {0, 2}, 0);
  write("cases/period", {NAN, 3.5}, 0);
  write("cases/parameters/τ", {1, 2}, 0);
  if (!profiles) return;
  write("profiles/t", {NAN, NAN, 0, 0.125, 0.25, 0.625, 1}, 0);
  write("profiles/y", {NAN, NAN, NAN, NAN, 1, 5, 2, 6, 3, 7, 4, 8, 1, 5}, 2);
}

}  // namespace

TEST_CASE("a table gives its period with or without the end point") {
  for (const bool with_end : {true, false}) {
    INFO("end point " << with_end);
    for (const int steps : {8, 50, 5000}) {
      const Orbit orbit = orbit_of_table(table_rows(table_phases(steps, with_end)));
      CHECK(orbit.period == Approx(table_period).epsilon(1e-13));
      CHECK(error_of_table_orbit(orbit) < 500 / std::pow(steps, 4) + 1e-10);
      CHECK(orbit.profile.mesh.points() <= 2000);
    }
    const Orbit uneven = orbit_of_table(table_rows(table_phases(100, with_end, 0.1)));
    CHECK(uneven.period == Approx(table_period).epsilon(1e-4));
    CHECK(error_of_table_orbit(uneven) < 1e-3);
    CHECK(uneven.profile.mesh.width(0) > 3 * uneven.profile.mesh.width(12));
  }
}

TEST_CASE("equal values on both sides of an extremum are not the end point") {
  std::vector<double> phases = table_phases(20, false);
  for (double& phase : phases) phase += 0.025;
  CHECK(parse_csv_orbit(table_rows(phases, "T,X\n"), "f", {"x"}).period ==
        Approx(table_period).epsilon(1e-13));
}

TEST_CASE("the dialect of a table does not matter") {
  const std::vector<double> phases = table_phases(12, true);
  const std::string rows = table_rows(phases);
  const Orbit clean = orbit_of_table(rows);
  for (const std::string& text : {
           "t,x,y\n" + rows,
           "```\n7,1,2\n" + rows + "```",
           "time (s),first,second\n" + rows,
           "\xEF\xBB\xBFOrbit 3, run 2024\n\n# period 2.5\nt,x,y\ns,mV,mV\n" + rows + ",,\n\n",
           "# t y x\n" + table_rows(phases, "  T   Y X\n"),
           "y(t),note,Time [s],x(t)\n" + table_rows(phases, "Y,ok,T,X\n"),
           ",t,x,y\n" + table_rows(phases, "0,T,X,Y\n"),
           "sep=;\r\nt;x;y\r\n" + table_rows(phases, "T;X;Y;\r\n;;\r\n", ','),
           table_rows(phases, "\"T\",\"X\",\"Y\"\n", ','),
           table_rows(phases, "T\tX\tY\n", ','),
           table_rows(phases, ",T, X, Y\n\n"),
           table_rows(phases, "T,X,Y\nT,X,Y\n"),
           table_rows({phases.rbegin(), phases.rend()}),
       }) {
    INFO(text);
    const Orbit orbit = orbit_of_table(text);
    CHECK(orbit.period == clean.period);
    CHECK(orbit.profile.values == clean.profile.values);
  }
}

TEST_CASE("a table that is not one period is refused with the cause") {
  const std::string rows = table_rows(table_phases(12, false));
  std::vector<double> half = table_phases(100, true);
  half.resize(50);
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"t,x,y\n", "no rows of numbers"},
      {"0,1\n1,2\n", "orbit.csv:1: expected 3 columns"},
      {table_rows(half, "T,X,Y\n", ','), "expected 3 columns"},
      {rows + "9.5,1", "orbit.csv:13: a number is missing in column 3"},
      {rows + "9.5,NaN,1", "'NaN' in column 2"},
      {"#N/A,1,1\n" + rows, "orbit.csv:1: '#N/A' in column 1"},
      {"6,x,y\n" + rows, "orbit.csv:1: 'x' in column 2"},
      {rows + "8,1,1", "sort the rows"},
      {"0;1.234,5;1\n", "not a finite number"},
      {"0;1.5;1\n1;1,234;1\n", "ambiguous"},
      {"0,1,1\n1,2,2\n", "at least 4"},
      {"0,1,1\n1,1,1\n2,1,1\n3,1,1\n", "an equilibrium"},
      {table_rows(half), "not one period"}};
  for (const auto& fault : faults)
    check_refusal([&] { orbit_of_table(fault.first); }, fault.second);
}

TEST_CASE("a case of a results file is a start") {
  const StartFolder folder;
  write_two_cases(folder / "a.h5", 1, true);
  const Orbit orbit = read_starting_orbit({folder / "a.h5", {}, {}}, {"x", "y"}, {"b", "τ"});
  CHECK(orbit.period == 3.5);
  CHECK(orbit.profile.mesh == Mesh::with_breakpoints({0, 0.25, 1}, 2));
  CHECK(orbit.profile.values == std::vector<double>{5, 6, 7, 8, 5, 1, 2, 3, 4, 1});
  CHECK((std::isnan(orbit.parameters.at(0)) && orbit.parameters.at(1) == 2));

  const auto start = [&](const std::string& name, std::size_t row, std::size_t variables = 2) {
    return [=, &folder] {
      read_starting_orbit({folder / name, row, {}}, std::vector<std::string>(variables, "u"), {});
    };
  };
  check_refusal(start("a.h5", 0), "case 0 has not converged; the first that has is case 1");
  check_refusal(start("a.h5", 2), "rows are 0 to 1");
  check_refusal(start("a.h5", 1, 3), "has 2 variables");
  write_two_cases(folder / "newer.h5", 2, true);
  check_refusal(start("newer.h5", 1), "newer format version 2");
  write_two_cases(folder / "bare.h5", 1, false);
  check_refusal(start("bare.h5", 1), "no profiles");
  std::filesystem::resize_file(folder / "a.h5", 1000);
  check_refusal(start("a.h5", 1), "cannot start from");
  check_refusal(start("absent.h5", 1), "No such file");
  check_refusal(start("psol.mat", 1), "ddesem-post import");
}

TEST_CASE("a starting file lies beside the run file, and its content is a setting") {
  const StartFolder folder;
  const auto read = [&](int steps) {
    std::ofstream(folder / "a #1.csv") << table_rows(table_phases(steps, true), "T,X\n");
    return parse_run_file(mackey_glass_model, folder / "mg.ini", {"start.file=a #1.csv"});
  };
  const RunFile run = read(12);
  CHECK(run.study.start.from == StartOptions::From::file);
  CHECK(run.study.start.orbit.period == table_period);
  CHECK(run.study.start.orbit.parameters.size() == 3);
  CHECK(settings_text(parse_run_file(run.text, folder / "other.ini")) == settings_text(run));
  CHECK(settings_text(read(13)) != settings_text(run));
}
