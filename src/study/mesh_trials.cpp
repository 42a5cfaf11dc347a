#include "mesh_trials.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/accuracy/rounding_floor.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/study/mesh_choice.hpp"

namespace ddesem {

void MeshSolution::raise(std::vector<double>& residuals, double unit) const {
  for (std::size_t j = 0; j < logarithmic_residuals.size(); ++j) {
    residuals[j] = std::max(residuals[j], logarithmic_residuals[j] / unit);
  }
}

MeshSolution solve_on_mesh(SeedSolver& solver, const Seed& seed, const Seed* logarithmic,
                           const Mesh& mesh) {
  Solution solution = solver.solve(logarithmic != nullptr ? *logarithmic : seed, mesh);
  if (logarithmic == nullptr || !solution.is_solved()) return {std::move(solution), {}};
  const IntervalResiduals measured = solver.measure_intervals(*logarithmic, solution);
  return {in_user_variables(std::move(solution), logarithmic->formulation.peaks),
          measured.in_units(measured.whole.reference)};
}

bool MeshTrial::is_at_floor() const {
  return excess > ample_excess && max_norm(reducible.size(), reducible.data()) <= ample_excess;
}

MeshTrials::MeshTrials(SeedSolver& solver, const Seed& seed)
    : solver_(solver), seed_(seed), start_(measure(seed.orbit)) {}

double MeshTrials::rounding_floor(std::size_t component) const {
  const Scales& scales = seed_.residual_scales();
  return study().solver.quad ? rounding_floor_of_g<Quad>(scales, component)
                             : rounding_floor_of_g<double>(scales, component);
}

double MeshTrials::floor_excess() const {
  double excess = 0;
  for (std::size_t k = 0; k < start_.allowed.size(); ++k) {
    excess = std::max(excess, rounding_floor(k) / start_.allowed[k]);
  }
  return excess;
}

// A very stiff equation hardly sees the polynomial that vanishes at the collocation points. With
// symmetric points inside the interval, its ends differ by the factor (-1)^m. So if L m is even,
// copies of it join up around the period, and rounding errors excite that mode: between the points
// they are magnified by up to stiffness / (2 (L m)^2). Where that matters, L and m are made odd.
Mesh MeshTrials::without_resonance(Mesh mesh) const {
  const NodeFamily nodes = study().mesh.nodes;
  if (nodes != NodeFamily::legendre && nodes != NodeFamily::chebyshev) return mesh;
  const auto points = static_cast<double>(mesh.points());
  const double gain = seed_.scales.stiffness / (2 * points * points);
  if (gain <= 1 || gain * floor_excess() <= ample_excess) return mesh;
  if (mesh.degree % 2 == 0) ++mesh.degree;
  if (mesh.intervals % 2 == 1) return mesh;
  int widest = 0;
  for (int j = 1; j < mesh.intervals; ++j) widest = mesh.width(j) > mesh.width(widest) ? j : widest;
  std::vector<bool> marked(mesh.intervals);
  marked[widest] = true;
  return bisect(mesh, marked);
}

IntervalResiduals MeshTrials::without_rounding(IntervalResiduals residuals,
                                               const Solution& solution) const {
  // The floor takes the terms at their largest, which they may never be together. What Newton's
  // method leaves at the collocation points is rounding for certain, and it is not much more
  // between.
  constexpr double between_points = 5;
  const double seen = between_points * solution.report.residual / solution.orbit.period;
  const std::size_t intervals = solution.orbit.profile.mesh.intervals;
  for (std::size_t i = 0; i < residuals.entries.size(); ++i) {
    const double floor = rounding_floor(i / intervals);
    if (residuals.entries[i] <= std::min(floor, seen)) residuals.entries[i] = 0;
  }
  return residuals;
}

MeshTrial MeshTrials::measure(MeshSolution found) const {
  const MeshOptions& options = study().mesh;
  const IntervalResiduals residuals = solver_.measure_intervals(seed_, found.solution);
  MeshTrial trial;
  for (const double reference : residuals.whole.reference) {
    trial.allowed.push_back(options.tolerance ? *options.tolerance
                                              : *options.relative_tolerance * reference);
    trial.relative_tolerance = std::max(trial.relative_tolerance, trial.allowed.back() / reference);
  }
  trial.excesses = residuals.in_units(trial.allowed);
  // Logarithms of some hundreds raise the rounding floor of their equations.
  const double floor = 1e7 * (study().solver.quad ? math::epsilon<Quad> : math::epsilon<double>);
  const double unit = std::max(trial.relative_tolerance, floor);
  trial.reducible = without_rounding(residuals, found.solution).in_units(trial.allowed);
  found.raise(trial.reducible, unit);
  found.raise(trial.excesses, unit);
  trial.excess = max_norm(trial.excesses.size(), trial.excesses.data());
  trial.solution = std::move(found.solution);
  return trial;
}

MeshTrial MeshTrials::measure(Orbit orbit) const {
  MeshSolution found;
  found.solution.orbit = std::move(orbit);
  return measure(std::move(found));
}

std::optional<MeshTrial> MeshTrials::solve(const Mesh& wanted) const {
  const Mesh mesh = without_resonance(wanted);
  MeshSolution found = solve_on_mesh(solver_, seed_, seed_.logarithmic.get(), mesh);
  if (!found.solution.is_solved()) return std::nullopt;
  MeshTrial trial = measure(std::move(found));
  if (std::isinf(trial.excess)) return std::nullopt;
  return trial;
}

double MeshTrials::verified_excess(const MeshTrial& trial) const {
  const Residuals residuals = solver_.measure_err(seed_, trial.solution);
  return std::max(trial.excess, excess_over_tolerance(study().mesh, residuals));
}

}  // namespace ddesem
