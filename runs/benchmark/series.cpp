// Times the first run of a simulation inside the process, and prints its processor time and its
// values as JSON.
//
//   bench_series RUN.ini [SECTION.KEY=VALUE ...]
#include <cstdio>
#include <ctime>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include "ddesem/detail/input/simulation_file.hpp"
#include "ddesem/detail/simulation/time_series.hpp"
#include "ddesem/support/error.hpp"

int main(int argc, char** argv) try {
  using namespace ddesem;
  if (argc < 2) throw RunError("usage: bench_series RUN.ini [SECTION.KEY=VALUE ...]");
  std::ifstream stream(argv[1]);
  const std::string text(std::istreambuf_iterator<char>(stream), {});
  const SimulationFile file = parse_simulation_file(text, argv[1], {argv + 2, argv + argc});
  const Study& study = file.run.study;
  const std::vector<Quad> exact = parameters_at(study, 0, 0);
  const std::vector<double> parameters(exact.begin(), exact.end());
  const InitialHistory history = file.history(exact);
  const auto integrate = [&] {
    return time_series(*study.model, parameters, history, study.simulation.times,
                       study.simulation.tolerance);
  };

  // The first run fills tables and is not counted.
  const TimeSeries series = integrate();
  if (series.status != TimeSeries::Status::complete) throw RunError(series.message);
  constexpr double budget = 0.1;
  const std::clock_t start = std::clock();
  double seconds = 0;
  int runs = 0;
  for (; seconds < budget; ++runs) {
    integrate();
    seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  }
  std::printf(R"({"seconds": %g, "values": [)", seconds / runs);
  for (std::size_t i = 0; i < series.values.size(); ++i) {
    std::printf("%s%.17g", i == 0 ? "" : ", ", series.values[i]);
  }
  std::puts("]}");
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_series: %s\n", error.what());
  return 1;
}
