// Times one part of the solver inside the process, and prints the samples as JSON.
//
//   bench_kernels newton|correct|branch|multipliers RUN.ini [SECTION.KEY=VALUE ...]
//
// It takes the run file's first value, L and m.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

#include "ddesem/detail/cli/allocator.hpp"
#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/run/run.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/study/case_solver.hpp"
#include "ddesem/detail/study/mesh_choice.hpp"
#include "ddesem/support/error.hpp"

namespace {

using namespace ddesem;

struct Timing {
  std::vector<double> seconds;
  double period = 0;
  int iterations = 0;
  double floor_seconds = 0;
  std::size_t unknowns = 0;
  double multiplier = 0;  // The largest nontrivial modulus, if one was found.
};

// The first run fills tables and is not counted.
std::vector<double> sample(const std::function<void()>& work, double budget = 0.3) {
  work();
  std::vector<double> seconds;
  for (double total = 0; total < budget && seconds.size() < 2000; total += seconds.back()) {
    const auto start = std::chrono::steady_clock::now();
    work();
    seconds.push_back(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return seconds;
}

// From the Hopf search to the corrected orbit on the run file's mesh.
Orbit find_orbit(const Study& study) {
  const Family family = trace_family(study, 0);
  Corrector corrector(*study.model);
  const Seed seed = make_seed(study, corrector, family, family.crossings[0]);
  if (seed.status != Status::pending) throw RunError(seed.message + ' ' + family.failure);
  SeedSolver solver(study, MPI_COMM_SELF, "", {});
  const int intervals = study.mesh.intervals.at(0);
  const int degree = study.mesh.degrees.at(0);
  const Solution solution =
      solver.solve(seed, study.mesh.spacing == MeshOptions::Spacing::adaptive
                             ? place_breakpoints(solver, seed, intervals, degree)
                             : Mesh::uniform(intervals, degree));
  if (!solution.is_solved()) throw RunError(solution.message);
  return solution.orbit;
}

// One product with the Jacobian, or for a small system one dense LU.
double floor_of_iteration(const LinearSolver& solver) {
  const Jacobian& jacobian = solver.jacobian();
  const std::size_t n = jacobian.layout().size();
  std::vector<double> seconds;
  if (solver.kind() == LinearSolver::Kind::dense) {
    std::vector<double> matrix(n * n);
    jacobian.for_each_entry([&](std::size_t row, std::size_t column, auto entries) {
      for (const double entry : entries) matrix[row * n + column++] += entry;
    });
    std::vector<double> factors;
    std::vector<int> pivots(n);
    seconds = sample(
        [&] {
          factors = matrix;
          lapack::factor(static_cast<int>(n), factors.data(), pivots.data());
        },
        0.05);
  } else {
    const std::vector<double> x(n, 1.0);
    std::vector<double> y(n);
    seconds = sample([&] { jacobian.multiply(x.data(), y.data()); }, 0.05);
  }
  std::sort(seconds.begin(), seconds.end());
  return seconds[seconds.size() / 2];
}

// The guess is the one that the peers get.
Timing time_correction(const Study& study, const Orbit& exact, bool per_iteration) {
  Orbit guess = exact;
  add_multiple(guess, 1e-3,
               {interpolate(exact.profile.mesh, exact.profile.components,
                            [](int, double t) { return std::sin(2 * math::pi<double> * t); }),
                exact.period, std::vector<double>(exact.parameters.size())});
  Newton newton(MPI_COMM_SELF, study.solver.linear);
  Problem problem;
  Timing timing;
  timing.seconds = sample([&] {
    Orbit orbit = guess;
    const Scales scales = measure_scales(*study.model, orbit, {});
    problem = {study.model.get(), study.mesh.nodes, {}, {phase_of(guess, scales)}, scales};
    const NewtonReport report = newton.correct(problem, orbit);
    if (!report.converged()) throw RunError(describe(report));
    timing.iterations = report.iterations;
    timing.period = orbit.period;
  });
  for (double& seconds : timing.seconds) seconds /= per_iteration ? timing.iterations : 1;
  timing.floor_seconds = floor_of_iteration(newton.linear_solver());
  return timing;
}

Timing measure(const std::string& what, const Study& study) {
  Orbit orbit = find_orbit(study);
  Timing timing;
  if (what == "newton" || what == "correct") {
    timing = time_correction(study, orbit, what == "newton");
  } else if (what == "branch") {
    timing.seconds = sample([&] { orbit = find_orbit(study); });
  } else if (what == "multipliers") {
    Multipliers found;
    timing.seconds =
        sample([&] { found = floquet_multipliers(*study.model, orbit, study.multipliers); });
    if (!found.nontrivial.empty()) timing.multiplier = std::abs(found.nontrivial[0]);
  } else {
    throw RunError("cannot time '" + what + "'");
  }
  if (timing.period == 0) timing.period = orbit.period;
  timing.unknowns = orbit.profile.mesh.points() * orbit.profile.components + 1;
  return timing;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 3) throw RunError("usage: bench_kernels WHAT RUN.ini [SECTION.KEY=VALUE ...]");
  const Runtime runtime;
  const Study study = read_run_file(argv[2], {argv + 3, argv + argc}).study;
  // As the program does. Otherwise each sample on a large mesh pays for new pages.
  prepare_allocator(case_memory(study, estimate_sweep(study).largest, 1));
  const Timing timing = measure(argv[1], study);
  std::printf(R"({"period": %.17g, "iterations": %d, "floor_seconds": %g, "unknowns": %zu, )",
              timing.period, timing.iterations, timing.floor_seconds, timing.unknowns);
  std::printf(R"("multiplier": %.17g, "seconds": [)", timing.multiplier);
  for (std::size_t i = 0; i < timing.seconds.size(); ++i) {
    std::printf("%s%g", i == 0 ? "" : ", ", timing.seconds[i]);
  }
  std::puts("]}");
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_kernels: %s\n", error.what());
  return 1;
}
