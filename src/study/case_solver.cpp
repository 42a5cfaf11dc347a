#include "ddesem/detail/study/case_solver.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/accuracy/extrema.hpp"
#include "ddesem/detail/accuracy/sensitivity.hpp"
#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/study/case_stability.hpp"
#include "ddesem/detail/study/mesh_choice.hpp"
#include "ddesem/detail/study/seed_cache.hpp"
#include "ddesem/detail/support/text.hpp"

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

bool has_orbit(const CaseResult& result) {
  return result.status == Status::converged || result.status == Status::inaccurate;
}

void add_remark(CaseResult& result, const std::string& remark) {
  result.message += (result.message.empty() ? "" : "; ") + remark;
}

// From logarithms to the user's variables. An error e in u is one of y e in y, and of y (e' + u' e)
// in its slope; the stored polynomial adds its error of interpolation, which Err shows.
void convert_bounds(const std::vector<double>& peaks, const Residuals& residuals,
                    CaseResult& result) {
  leave_logarithms(result.min, result.max, peaks);
  double factor = 1;
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    if (peaks[k] == 0) continue;
    const double peak = std::max(result.max[k], -result.min[k]);
    factor = std::max(factor, peak + result.period * residuals.reference[k]);
  }
  result.error_bound = factor * result.error_bound + result.period * result.err;
}

// The search for a mesh and the solving of a case have different prefixes for PETSc's options, and
// the search is for one rank. If neither matters, one solver serves both.
bool can_plan_with_solver(MPI_Comm group) {
  char* text = nullptr;
  DDESEM_PETSC(PetscOptionsGetAll(nullptr, &text));
  const std::string options = lower_case(text);
  DDESEM_PETSC(PetscFree(text));
  const auto is_given = [&](const char* word) { return options.find(word) != std::string::npos; };
  return mpi::size(group) == 1 &&
         std::ranges::none_of(std::array{"snes_", "ksp_", "pc_", "mat_"}, is_given);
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
  State(const Study& of, MPI_Comm ranks, std::function<void()> on_iteration)
      : study(of),
        group(ranks),
        poll(std::move(on_iteration)),
        seeds(of),
        solver(of, group, "", poll) {
    if (!can_plan_with_solver(group)) planner.emplace(of, MPI_COMM_SELF, "plan_", poll);
  }

  const Seed& seed_at(const Family& family, const Crossing& crossing);
  void solve(const Seed& seed, const Mesh& requested, CaseResult& result);
  void solve_as(const Seed& posed, const Seed& seed, const Mesh& requested, CaseResult& result);
  bool has_left_branch(const Seed& posed, const Solution& solution) const;
  void judge(const Residuals& residuals, bool is_off_branch, CaseResult& result) const;
  std::optional<double> stability_by_thin_mesh(const Seed& seed, UnscaledJacobian& jacobian) const;
  bool estimate_error(const Seed& seed, const Residuals& residuals, CaseResult& result);
  bool is_confirmed(const Seed& seed, const Orbit& orbit);
  void store_orbit(Solution solution, CaseResult& result) const;

  const Study& study;
  MPI_Comm group;
  std::function<void()> poll;
  SeedCache seeds;
  SeedSolver solver;
  std::optional<SeedSolver> planner;
};

// A new seed may take the place of one that the solver remembers.
const Seed& CaseSolver::State::seed_at(const Family& family, const Crossing& crossing) {
  const std::size_t misses = seeds.misses();
  const Seed& seed = seeds.at(family, crossing);
  if (seeds.misses() != misses) solver.remember(false);
  return seed;
}

bool CaseSolver::State::has_left_branch(const Seed& posed, const Solution& solution) const {
  const Orbit found{resample(solver.series(), posed.orbit.profile.mesh), solution.orbit.period,
                    solution.orbit.parameters};
  return distance(posed.orbit, found, posed.scales) > 0.2;
}

void CaseSolver::State::judge(const Residuals& residuals, bool is_off_branch,
                              CaseResult& result) const {
  // Two accurate orbits that lie far apart are different orbits.
  if (residuals.relative_err() < 1e-6 && is_off_branch) {
    result.status = Status::diverged;
    result.message = "Newton's method jumped to an orbit off the branch";
    return;
  }
  result.err = residuals.err();
  result.relative_err = residuals.relative_err();
  if (study.mesh.is_planned() && !(excess_over_tolerance(study.mesh, residuals) < 1)) {
    result.status = Status::inaccurate;
    result.message = missed_tolerance(study.mesh, residuals);
  }
}

// The search for the largest row of the inverse takes dozens of products with the Jacobian. Once
// that outgrows the processor's cache, each waits for memory, and a thinner mesh does the search.
std::optional<double> CaseSolver::State::stability_by_thin_mesh(const Seed& seed,
                                                                UnscaledJacobian& jacobian) const {
  constexpr std::size_t most_cached_unknowns = 200'000;  // Some 32 MB
  constexpr int thinning = 16;
  // The thin mesh has to resolve the rows as functions of time, and the fastest time constant.
  constexpr double fewest_intervals = 100;
  const Mesh& mesh = jacobian.scaled().mesh();
  const int intervals = mesh.intervals / thinning;
  if (jacobian.layout().global_size() <= most_cached_unknowns ||
      intervals < std::max(fewest_intervals, seed.scales.stiffness)) {
    return std::nullopt;
  }
  SeedSolver guide(study, group, "", poll);
  if (!guide.solve(seed, mesh.similar(intervals, mesh.degree)).is_solved()) return std::nullopt;
  UnscaledJacobian thin(guide.linear_solver(), guide.problem());
  return stability_constant_guided(jacobian, thin);
}

// `residuals` are those of the equations that were solved. Returns whether they may hide an error.
bool CaseSolver::State::estimate_error(const Seed& seed, const Residuals& residuals,
                                       CaseResult& result) {
  UnscaledJacobian jacobian(solver.linear_solver(), solver.problem());
  const std::optional<double> guided = stability_by_thin_mesh(seed, jacobian);
  ConditionNumber condition = condition_number(jacobian);
  result.condition = condition.value;
  result.stability_constant =
      guided ? *guided : stability_constant(jacobian, std::move(condition.weakest));
  result.error_bound = 2 * result.stability_constant * result.period * residuals.err();
  // The orbits with deep troughs have their errors checked in other ways.
  const bool is_verified = seed.logarithmic || seed.precarious_trough;
  return result.status == Status::converged && !is_verified &&
         is_ill_conditioned(solver.linear_solver(), seed.scales, seed.residual_scales(), residuals,
                            result.period, result.stability_constant);
}

// The bound allows for the worst residual. Another degree has another residual and other rounding
// errors, and so shows what the actual ones do.
bool CaseSolver::State::is_confirmed(const Seed& seed, const Orbit& orbit) {
  constexpr double agreement = 1e-6;  // A hundred times the relative Err that counts as small.
  Mesh finer = orbit.profile.mesh;
  finer.degree += 2;
  const Solution other = solver.solve(seed, finer);
  return other.is_solved() &&
         distance(other.orbit, on_mesh(orbit, finer), seed.scales, study.solver.free) < agreement;
}

void CaseSolver::State::store_orbit(Solution solution, CaseResult& result) const {
  if (solution.precise) {
    result.period_low = low_part(solution.precise->period);
    result.parameters_low = low_parts(solution.precise->parameters);
  }
  if (!study.profiles) return;
  if (solution.precise) result.values_low = low_parts(solution.precise->profile.values);
  result.delays = state_dependent_delays(*study.model, solution.orbit);
  result.profile = std::move(solution.orbit.profile);
}

// `posed` is `seed` itself or its logarithmic form.
void CaseSolver::State::solve_as(const Seed& posed, const Seed& seed, const Mesh& requested,
                                 CaseResult& result) {
  const std::vector<double>& peaks = posed.formulation.peaks;
  const bool is_adaptive =
      study.mesh.spacing == MeshOptions::Spacing::adaptive && !study.mesh.is_planned();
  const auto place = peaks.empty() ? place_breakpoints : place_breakpoints_in_logarithms;
  Solution solution = solver.solve(
      posed, is_adaptive ? place(solver, seed, requested.intervals, requested.degree) : requested);
  result.status = solution.status;
  result.message = solution.message;
  result.newton_iterations = solution.report.iterations;
  result.linear_iterations = solution.report.linear_iterations;
  if (std::isfinite(solution.report.residual)) result.newton_residual = solution.report.residual;
  if (!solution.is_solved()) return;

  const Residuals own = solver.measure_err(posed, solution);
  std::optional<Solution> converted;
  if (!peaks.empty()) converted = in_user_variables(solution, peaks);
  const Residuals residuals = converted ? solver.measure_err(seed, *converted) : own;
  result.message = objection(solution.orbit, residuals);
  if (!result.message.empty()) {
    result.status = Status::invalid;
    return;
  }
  judge(residuals, has_left_branch(posed, solution), result);
  if (!has_orbit(result)) return;

  result.period = solution.orbit.period;
  result.parameters = solution.orbit.parameters;
  if (result.message.empty() && solver.linear_solver().has_fallen_back()) {
    result.message = "the fast linear solver stalled; LU took over";
  }
  const bool is_suspect = study.solver.condition && estimate_error(posed, own, result);
  const Seed* const better = posed.logarithmic.get();
  add_multipliers_in((better != nullptr ? *better : posed).formulation, study,
                     better != nullptr ? better->orbit : solution.orbit, result);
  if (posed.precarious_trough &&
      posed.precarious_trough->spoils(*solver.problem().model, solution.orbit)) {
    result.status = Status::inaccurate;
  }
  Extrema extrema = find_extrema(solution.orbit.profile, solver.series());
  result.min = std::move(extrema.min);
  result.max = std::move(extrema.max);
  if (converted) convert_bounds(peaks, residuals, result);
  if (is_suspect && !is_confirmed(posed, solution.orbit)) {
    add_remark(result,
               "the orbit is ill-conditioned, so its error may far exceed Err; see error_bound");
  }
  store_orbit(std::move(converted ? *converted : solution), result);
}

// A mesh that the user chose is for the collocation of the user's equations, as long as that gives
// the period of the logarithmic form about as well as Err promises.
void CaseSolver::State::solve(const Seed& seed, const Mesh& requested, CaseResult& result) {
  constexpr double seed_accuracy = 1e-8;
  constexpr double rough_accuracy = 1e-3;
  if (!seed.logarithmic) return solve_as(seed, seed, requested, result);
  if (study.mesh.is_planned()) return solve_as(*seed.logarithmic, seed, requested, result);
  const auto period_error = [&](const CaseResult& of) {
    return has_orbit(of) ? std::abs(of.period / seed.orbit.period - 1) : HUGE_VAL;
  };
  CaseResult other = result;
  solve_as(seed, seed, requested, result);
  const double error = period_error(result);
  const bool is_honest = has_orbit(result) && error <= std::max(result.relative_err, seed_accuracy);
  if (is_honest && error <= rough_accuracy) return;
  solve_as(*seed.logarithmic, seed, requested, other);
  if (is_honest && error <= period_error(other)) return;
  result = std::move(other);
  if (!has_orbit(result)) return;
  const std::vector<double>& peaks = seed.logarithmic->formulation.peaks;
  add_remark(result, "collocated in the logarithm of " +
                         logarithm_list(study.model->signature(), peaks) +
                         ", as this mesh loses the trough");
}

CaseSolver::CaseSolver(const Study& study, MPI_Comm group, const std::function<void()>& poll)
    : state_(std::make_unique<State>(study, group, poll)) {}

CaseSolver::~CaseSolver() = default;

Mesh CaseSolver::plan(const Family& family, const Crossing& crossing) {
  const Seed& seed = state_->seed_at(family, crossing);
  if (seed.status != Status::pending) return {};
  if (state_->planner) return mesh_for_tolerance(*state_->planner, seed);
  state_->solver.remember(true);
  return mesh_for_tolerance(state_->solver, seed);
}

CaseResult CaseSolver::solve(const Family& family, const Crossing& crossing, const Mesh& mesh) {
  const auto start = std::chrono::steady_clock::now();
  const Seed& seed = state_->seed_at(family, crossing);
  CaseResult result;
  result.status = seed.status;
  result.message = seed.message;
  result.parameters.assign(seed.parameters.begin(), seed.parameters.end());
  if (state_->study.solver.quad) result.parameters_low = low_parts(seed.parameters);
  if (seed.status == Status::pending) {
    result.lebesgue = lebesgue_constant(state_->study.mesh.nodes, mesh.degree);
    state_->solve(seed, mesh, result);
  }
  if (seed.precarious_trough && result.status != Status::converged) {
    result.message = seed.precarious_trough->advice(state_->study.model->signature());
    result.unstable = -1;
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
