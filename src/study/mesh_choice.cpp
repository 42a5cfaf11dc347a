#include "ddesem/detail/study/mesh_choice.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/accuracy/kink_mesh.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "mesh_trials.hpp"

namespace ddesem {
namespace {

Mesh equidistributed_mesh(SeedSolver& solver, const Seed& seed, const Seed* logarithmic,
                          int intervals, int degree) {
  constexpr int rounds = 4;
  Mesh best = Mesh::uniform(intervals, degree);
  double smallest = HUGE_VAL;
  Mesh mesh = best;
  for (int round = 0; round <= rounds && intervals > 1; ++round) {
    if (round == 1) mesh = seed.orbit.profile.mesh.similar(intervals, degree);
    const MeshSolution found = solve_on_mesh(solver, seed, logarithmic, mesh);
    if (!found.solution.is_solved()) {
      if (round == 0) continue;
      break;
    }
    const IntervalResiduals measured = solver.measure_intervals(seed, found.solution);
    std::vector<double> residuals = measured.in_units(measured.whole.reference);
    found.raise(residuals, 1);
    const double largest = max_norm(residuals.size(), residuals.data());
    if (!std::isnormal(largest)) break;
    if (largest < smallest) {
      smallest = largest;
      best = mesh;
    }
    set_multiple(residuals.size(), 1 / largest, residuals.data(), residuals.data());
    mesh = equidistribute(mesh, demands(mesh, residuals, 3), intervals, degree);
  }
  return best;
}

}  // namespace

Mesh place_breakpoints(SeedSolver& solver, const Seed& seed, int intervals, int degree) {
  return equidistributed_mesh(solver, seed, nullptr, intervals, degree);
}

Mesh place_breakpoints_in_logarithms(SeedSolver& solver, const Seed& seed, int intervals,
                                     int degree) {
  return equidistributed_mesh(solver, seed, seed.logarithmic.get(), intervals, degree);
}

double excess_over_tolerance(const MeshOptions& options, const Residuals& residuals) {
  return options.tolerance ? residuals.err() / *options.tolerance
                           : residuals.relative_err() / *options.relative_tolerance;
}

std::string missed_tolerance(const MeshOptions& options, const Residuals& residuals) {
  constexpr double room = 3;  // Another tolerance leads to other meshes.
  const bool is_relative = !options.tolerance;
  const double reached = is_relative ? residuals.relative_err() : residuals.err();
  const double advised = std::pow(10, std::ceil(std::log10(room * reached)));
  return std::string("the tolerance is out of reach: ") + (is_relative ? "relative " : "") +
         "Err is " + to_text(reached, 2) + ", so ask for " + (is_relative ? "relative_" : "") +
         "tolerance = " + to_text(advised, 1) +
         "; the limit is rounding, or a model that is not smooth";
}

Mesh mesh_for_tolerance(SeedSolver& solver, const Seed& seed) {
  const MeshTrials trials(solver, seed);
  const MeshTrial& start = trials.start();
  if (!seed.logarithmic && has_kinks(*solver.study().model, seed.orbit, seed.residual_scales(),
                                     start.allowed, start.excesses)) {
    if (std::optional<Mesh> mesh = mesh_for_kinks(trials)) return *mesh;
  }
  return mesh_for_smooth_orbit(trials);
}

}  // namespace ddesem
