#include "ddesem/detail/study/case_solver.hpp"

#include <algorithm>
#include <chrono>

#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/accuracy/extrema.hpp"
#include "ddesem/detail/study/case_stability.hpp"
#include "ddesem/detail/study/mesh_choice.hpp"
#include "ddesem/detail/study/seed_cache.hpp"

namespace ddesem {
namespace {

std::vector<double> low_parts(const std::vector<Quad>& values) {
  std::vector<double> lows(values.size());
  std::ranges::transform(values, lows.begin(), low_part);
  return lows;
}

std::vector<double> state_dependent_delays(const Model& model, const Orbit& orbit) {
  const std::size_t count = model.signature().state_dependent.size();
  if (count == 0) return {};
  Functional<double> functional;
  functional.assign(model, orbit, 0);
  std::vector<double> times = orbit.profile.mesh.times();
  for (double& t : times) t *= orbit.period;
  std::vector<double> delays(count * times.size());
  model.delays({functional, times, orbit.parameters}, delays);
  return delays;
}

// Why an orbit to which Newton's method converged is no solution; empty if it is one.
std::string objection(const Orbit& orbit, const Residuals& residuals) {
  if (std::isinf(residuals.err())) {
    return residuals.failure.empty() ? "the right-hand side is not finite along the orbit"
                                     : residuals.failure;
  }
  if (residuals.reach.shortest < -1e-12 * orbit.period) {
    return "a delay is negative on the orbit (" + to_text(residuals.reach.shortest, 3) + ")";
  }
  return {};
}

}  // namespace

struct CaseSolver::State {
  State(const Study& of, MPI_Comm group, const std::function<void()>& poll)
      : study(of),
        seeds(of),
        solver(of, group, "", poll),
        planner(of, MPI_COMM_SELF, "plan_", poll) {}

  void solve(const Seed& seed, const Mesh& requested, CaseResult& result);
  void judge(const Seed& seed, const Solution& solution, CaseResult& result) const;
  void estimate_error(CaseResult& result);

  const Study& study;
  SeedCache seeds;
  SeedSolver solver, planner;
};

void CaseSolver::State::judge(const Seed& seed, const Solution& solution,
                              CaseResult& result) const {
  const Residuals residuals = solver.measure_err(seed, solution);
  result.message = objection(solution.orbit, residuals);
  if (!result.message.empty()) {
    result.status = Status::invalid;
    return;
  }
  // Two accurate orbits that lie far apart are different orbits.
  const Orbit found{resample(solver.series(), seed.orbit.profile.mesh), solution.orbit.period,
                    solution.orbit.parameters};
  if (residuals.relative_err() < 1e-6 && distance(seed.orbit, found, seed.scales) > 0.2) {
    result.status = Status::diverged;
    result.message = "Newton's method jumped to an orbit off the branch";
    return;
  }
  result.err = residuals.err();
  result.relative_err = residuals.relative_err();
  if (study.mesh.is_planned() && !(excess_over_tolerance(study.mesh, residuals) < 1)) {
    result.status = Status::inaccurate;
    result.message = "the tolerance is out of reach: below rounding, or the model is not smooth";
  }
}

void CaseSolver::State::estimate_error(CaseResult& result) {
  UnscaledJacobian jacobian(solver.linear_solver(), solver.problem());
  ConditionNumber condition = condition_number(jacobian);
  result.condition = condition.value;
  result.stability_constant = stability_constant(jacobian, std::move(condition.weakest));
  result.error_bound = 2 * result.stability_constant * result.period * result.err;
  const double size = std::max(result.period, std::ranges::max(solver.problem().scales.size));
  if (result.message.empty() && result.relative_err < 1e-8 && result.error_bound > 1e-3 * size) {
    result.message =
        "the orbit is ill-conditioned, so its error may far exceed Err; see error_bound";
  }
}

void CaseSolver::State::solve(const Seed& seed, const Mesh& requested, CaseResult& result) {
  const bool is_adaptive =
      study.mesh.spacing == MeshOptions::Spacing::adaptive && !study.mesh.is_planned();
  Solution solution = solver.solve(
      seed, is_adaptive ? place_breakpoints(solver, seed, requested.intervals, requested.degree)
                        : requested);
  result.status = solution.status;
  result.message = solution.message;
  result.newton_iterations = solution.report.iterations;
  result.linear_iterations = solution.report.linear_iterations;
  if (std::isfinite(solution.report.residual)) result.newton_residual = solution.report.residual;
  if (solution.is_solved()) judge(seed, solution, result);
  if (result.status != Status::converged && result.status != Status::inaccurate) return;

  Orbit& orbit = solution.orbit;
  result.period = orbit.period;
  result.parameters = orbit.parameters;
  if (result.message.empty() && solver.linear_solver().has_fallen_back()) {
    result.message = "the two-grid solver stalled; LU took over";
  }
  if (study.solver.condition) estimate_error(result);
  add_multipliers(study, orbit, result);
  Extrema extrema = find_extrema(orbit.profile, solver.series());
  result.min = std::move(extrema.min);
  result.max = std::move(extrema.max);
  if (solution.precise) {
    result.period_low = low_part(solution.precise->period);
    result.parameters_low = low_parts(solution.precise->parameters);
  }
  if (!study.profiles) return;
  if (solution.precise) result.values_low = low_parts(solution.precise->profile.values);
  result.delays = state_dependent_delays(*study.model, orbit);
  result.profile = std::move(orbit.profile);
}

CaseSolver::CaseSolver(const Study& study, MPI_Comm group, const std::function<void()>& poll)
    : state_(std::make_unique<State>(study, group, poll)) {}

CaseSolver::~CaseSolver() = default;

Mesh CaseSolver::plan(const Family& family, const Crossing& crossing) {
  const Seed& seed = state_->seeds.at(family, crossing);
  return seed.status == Status::pending ? mesh_for_tolerance(state_->planner, seed) : Mesh();
}

CaseResult CaseSolver::solve(const Family& family, const Crossing& crossing, const Mesh& mesh) {
  const auto start = std::chrono::steady_clock::now();
  const Seed& seed = state_->seeds.at(family, crossing);
  CaseResult result;
  result.status = seed.status;
  result.message = seed.message;
  result.parameters.assign(seed.parameters.begin(), seed.parameters.end());
  if (state_->study.solver.quad) result.parameters_low = low_parts(seed.parameters);
  if (seed.status == Status::pending) {
    result.lebesgue = lebesgue_constant(state_->study.mesh.nodes, mesh.degree);
    state_->solve(seed, mesh, result);
  }
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

Mesh requested_mesh(const Study& study, const Crossing& crossing, int intervals, int degree) {
  Mesh mesh = study.mesh.spacing == MeshOptions::Spacing::given
                  ? Mesh::with_breakpoints(study.mesh.breakpoints, degree)
                  : Mesh::uniform(intervals, degree);
  for (int doubling = 0; doubling < crossing.branch; ++doubling) mesh = mesh.doubled();
  return mesh;
}

}  // namespace ddesem
