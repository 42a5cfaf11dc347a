#include "mesh_trials.hpp"

#include <algorithm>
#include <cmath>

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
  found.raise(trial.excesses, std::max(trial.relative_tolerance, floor));
  trial.excess = max_norm(trial.excesses.size(), trial.excesses.data());
  trial.solution = std::move(found.solution);
  return trial;
}

MeshTrial MeshTrials::measure(Orbit orbit) const {
  MeshSolution found;
  found.solution.orbit = std::move(orbit);
  return measure(std::move(found));
}

std::optional<MeshTrial> MeshTrials::solve(const Mesh& mesh) const {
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
