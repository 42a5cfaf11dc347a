#include "ddesem/detail/study/solution.hpp"

#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/solvers/refinement.hpp"

namespace ddesem {

SeedSolver::SeedSolver(const Study& study, MPI_Comm group, const std::string& prefix,
                       const std::function<void()>& poll)
    : study_(study), newton_(group, study.solver.linear, prefix, poll) {}

Solution SeedSolver::correct(const Seed& seed, const Mesh& mesh, const NewtonOptions& options) {
  Solution solution;
  Orbit& orbit = solution.orbit;
  orbit = {resample(seed.series, mesh), seed.orbit.period, seed.orbit.parameters};
  problem_ = {study_.model.get(), study_.mesh.nodes, study_.solver.free,
              seed.closure.conditions(orbit), seed.scales};
  solution.report = newton_.correct(problem_, orbit, options);

  const double size =
      amplitude(orbit.profile, seed.scales) / amplitude(seed.orbit.profile, seed.scales);
  const double period = orbit.period / seed.orbit.period;
  const bool is_finite =
      solution.report.outcome != NewtonReport::Outcome::not_finite && std::isfinite(orbit.period);
  if (is_finite && size < 0.02) {
    solution.status = Status::collapsed;
    solution.message = "on this mesh the orbit collapses onto an equilibrium";
  } else if (!solution.report.converged()) {
    // A right-hand side that fails only after a step says more of the step than of the orbit.
    const bool fails_at_once = !is_finite && solution.report.iterations == 0;
    solution.status = fails_at_once ? Status::invalid : Status::diverged;
    solution.message = describe(solution.report);
  } else if (period < 0.5 || period > 2 || size > 4) {
    solution.message = "Newton's method left the branch; the mesh may be too coarse";
  } else if (seed.alternation > 0 && alternation(orbit, seed.scales) < 0.3 * seed.alternation) {
    solution.status = Status::collapsed;
    solution.message = "on this mesh the doubled orbit collapses onto the single one, run twice";
  } else {
    solution.status = Status::converged;
  }
  return solution;
}

Solution SeedSolver::solve(const Seed& seed, const Mesh& mesh) {
  Solution solution = correct(seed, mesh, {});
  if (!solution.is_solved() && solution.report.first_step > 0.1) {
    Solution damped = correct(seed, mesh, {.most_iterations = 60, .longest_step = 0.1});
    damped.report.iterations += solution.report.iterations;
    damped.report.linear_iterations += solution.report.linear_iterations;
    if (damped.is_solved()) solution = std::move(damped);
  }
  if (!solution.is_solved() || !study_.solver.quad) return solution;

  Refinement refinement = refine(newton_, problem_, seed.closure, solution.orbit, seed.parameters);
  solution.report.iterations += refinement.iterations;
  solution.report.residual = refinement.residual;
  if (refinement.converged && std::isfinite(refinement.residual)) {
    solution.orbit = rounded(refinement.orbit);
    solution.precise = std::move(refinement.orbit);
  } else {
    solution.status = Status::diverged;
    solution.message = "the refinement to quad precision did not converge";
  }
  return solution;
}

Residuals SeedSolver::measure_err(const Seed& seed, const Solution& solution) const {
  const Model& model = *study_.model;
  const Layout layout(newton_.layout().group(), solution.orbit.profile.mesh, model.size(), 0);
  return solution.precise ? ddesem::measure_err(model, *solution.precise, seed.scales, layout)
                          : ddesem::measure_err(model, solution.orbit, seed.scales, layout);
}

IntervalResiduals SeedSolver::measure_intervals(const Seed& seed, const Solution& solution) const {
  const Model& model = *study_.model;
  return solution.precise ? ddesem::measure_intervals(model, *solution.precise, seed.scales)
                          : ddesem::measure_intervals(model, solution.orbit, seed.scales);
}

}  // namespace ddesem
