#include "ddesem/detail/study/solution.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/solvers/refinement.hpp"

namespace ddesem {
namespace {

// The conditions are affine in y = peak exp(u). In u they are replaced by their tangents at
// `orbit`.
template <class Real>
std::vector<ClosingEquation<Real>> conditions_at(const Seed& seed, const BasicOrbit<Real>& orbit) {
  std::vector<ClosingEquation<Real>> conditions = seed.closure.conditions(orbit);
  const std::vector<double>& peaks = seed.formulation.peaks;
  for (ClosingEquation<Real>& condition : conditions) {
    for (int k = 0; k < peaks.size(); ++k) {
      const std::span<Real> weights = condition.weights.profile.component(k);
      const std::span<const Real> u = orbit.profile.component(k);
      for (std::size_t i = 0; peaks[k] != 0 && i < u.size(); ++i) {
        if (weights[i] == 0) continue;
        weights[i] *= peaks[k] * math::exp(u[i]);
        condition.value += weights[i] * (u[i] - 1);
      }
    }
  }
  return conditions;
}

// The largest change of a logarithm.
double logarithmic_change(const Profile& a, const Profile& b, const std::vector<double>& peaks) {
  double change = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    if (peaks[i / a.stride()] != 0) change = std::max(change, std::abs(a.values[i] - b.values[i]));
  }
  return change;
}

bool is_same_orbit(const Orbit& a, const Orbit& b) {
  return a.period == b.period && a.parameters == b.parameters && a.profile.mesh == b.profile.mesh &&
         a.profile.values == b.profile.values;
}

}  // namespace

Solution in_user_variables(Solution solution, const std::vector<double>& peaks) {
  if (solution.precise) {
    solution.precise = in_user_variables(std::move(*solution.precise), peaks);
    solution.orbit = rounded(*solution.precise);
  } else {
    solution.orbit = in_user_variables(std::move(solution.orbit), peaks);
  }
  return solution;
}

SeedSolver::SeedSolver(const Study& study, MPI_Comm group, const std::string& prefix,
                       const std::function<void()>& poll)
    : study_(study), group_(group), prefix_(prefix), poll_(poll), model_(study.model) {
  newton_.emplace(group_, study_.solver.linear, prefix_, poll_);
}

NewtonReport SeedSolver::iterate(const Seed& seed, Orbit& orbit, const NewtonOptions& options) {
  // The tangent of a condition errs by the square of the change, which is then below rounding.
  constexpr double linear_change = 1e-8;
  constexpr int most_rounds = 6;
  if (const std::shared_ptr<const Model>& model = seed.model ? seed.model : study_.model;
      model != model_) {
    newton_.emplace(group_, study_.solver.linear, prefix_, poll_);
    model_ = model;
  }
  const std::vector<double>& peaks = seed.formulation.peaks;
  NewtonReport report;
  for (int round = 0; round < most_rounds; ++round) {
    problem_ = {model_.get(), study_.mesh.nodes, study_.solver.free, conditions_at(seed, orbit),
                seed.scales};
    if (peaks.empty()) return newton_->correct(problem_, orbit, options);
    const Profile before = orbit.profile;
    const NewtonReport earlier = std::exchange(report, newton_->correct(problem_, orbit, options));
    report.iterations += earlier.iterations;
    report.linear_iterations += earlier.linear_iterations;
    if (!report.converged() || logarithmic_change(before, orbit.profile, peaks) < linear_change) {
      break;
    }
  }
  return report;
}

Solution SeedSolver::correct(const Seed& seed, const Mesh& mesh, const NewtonOptions& options) {
  Solution solution;
  Orbit& orbit = solution.orbit;
  orbit = {resample(seed.series, mesh), seed.orbit.period, seed.orbit.parameters};
  const auto relative_size = [&] {
    return amplitude(orbit.profile, seed.scales) / amplitude(seed.orbit.profile, seed.scales);
  };
  constexpr double collapsed_size = 0.02;
  // On a mesh that holds only a constant, the Jacobian is singular and the iterates mean nothing.
  const bool starts_flat = relative_size() < collapsed_size;
  solution.report = iterate(seed, orbit, options);

  const double size = relative_size();
  const double period = orbit.period / seed.orbit.period;
  const bool is_finite =
      solution.report.outcome != NewtonReport::Outcome::not_finite && std::isfinite(orbit.period);
  if ((is_finite && size < collapsed_size) || (starts_flat && !solution.report.converged())) {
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

void SeedSolver::remember(bool on) {
  remembers_ = on;
  last_.reset();
  measured_.clear();
}

bool SeedSolver::remembers(const Mesh& mesh) const {
  // Each orbit that is remembered is a copy, of at most 80 kB, or 2 kB for each variable.
  constexpr std::size_t most_values = 10'000;
  constexpr std::size_t most_points = 256;
  return remembers_ &&
         (mesh.points() * study_.model->size() <= most_values || mesh.points() <= most_points);
}

LinearSolver& SeedSolver::linear_solver() {
  last_.reset();  // The caller's solves may change its method.
  return newton_->linear_solver();
}

Solution SeedSolver::solve(const Seed& seed, const Mesh& mesh) {
  if (last_ && last_->seed == &seed && last_->solution.orbit.profile.mesh == mesh) {
    return last_->solution;
  }
  last_.reset();
  Solution solution = solve_anew(seed, mesh);
  if (remembers(mesh)) last_ = {&seed, solution};
  return solution;
}

Solution SeedSolver::solve_anew(const Seed& seed, const Mesh& mesh) {
  Solution solution = correct(seed, mesh, {});
  if (!solution.is_solved() && solution.report.first_step > 0.1) {
    Solution damped = correct(seed, mesh, {.most_iterations = 60, .longest_step = 0.1});
    damped.report.iterations += solution.report.iterations;
    damped.report.linear_iterations += solution.report.linear_iterations;
    if (damped.is_solved()) solution = std::move(damped);
  }
  if (!solution.is_solved() || !study_.solver.quad) return solution;

  Refinement refinement =
      refine_with(*newton_, problem_, conditions_at(seed, widened(solution.orbit)), solution.orbit,
                  seed.parameters);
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

const Model& SeedSolver::residual_model(const Seed& seed) const {
  return seed.formulation.peaks.empty() ? *study_.model : *seed.model;
}

Residuals SeedSolver::measure_err(const Seed& seed, const Solution& solution) const {
  const Model& model = residual_model(seed);
  const Scales& scales = seed.residual_scales();
  const Layout layout(newton_->layout().group(), solution.orbit.profile.mesh, model.size(), 0);
  if (solution.precise) return ddesem::measure_err(model, *solution.precise, scales, layout);
  const Orbit& orbit = solution.orbit;
  for (const Measured& known : measured_) {
    if (known.seed == &seed && is_same_orbit(known.orbit, orbit)) return known.residuals;
  }
  Residuals residuals = ddesem::measure_err(model, orbit, scales, layout);
  if (remembers(orbit.profile.mesh)) measured_.push_back({&seed, orbit, residuals});
  return residuals;
}

IntervalResiduals SeedSolver::measure_intervals(const Seed& seed, const Solution& solution) const {
  const Model& model = residual_model(seed);
  const Scales& scales = seed.residual_scales();
  return solution.precise ? ddesem::measure_intervals(model, *solution.precise, scales)
                          : ddesem::measure_intervals(model, solution.orbit, scales);
}

}  // namespace ddesem
