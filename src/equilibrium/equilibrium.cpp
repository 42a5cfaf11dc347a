#include "ddesem/detail/equilibrium/equilibrium.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>
#include <utility>

#include "bordered_jacobian.hpp"
#include "cancellation.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// A Newton step this short, relative to the state, leaves an error below rounding.
constexpr double converged_step = 1e-10;
// On a curve, one that rounding keeps from getting shorter may be this many times as long.
constexpr double noise_allowance = 10;
// Relative to its terms, the residual of an equation that is solved to rounding, and of one that is
// solved but has cancellation inside an expression.
constexpr double rounding_residual = 1e-13;
constexpr double cancelled_residual = 1e-9;
// What is left of an entry, or of the terms of an equation, after all but this share has cancelled
// is rounding error.
constexpr double cancelled_entry = 1e-14;
constexpr double cancelled_terms = 1e-12;
// A damped step must achieve this share of the progress that the linearisation promises.
constexpr double least_progress = 0.25;
// From a guess that is orders of magnitude off, Newton's method gains only a fixed factor each
// time.
constexpr int iterations_from_afar = 80;
// A derivative fails, and the steps towards an edge shrink, a little before the term itself fails.
constexpr double failing_margin = 1e-6;
// Bounds the cost of an integral whose window is far longer than the panel asked for.
constexpr double most_cut_panels = 4096;
// So many variables fit on a line of a message.
constexpr std::size_t most_variables_shown = 6;

class RestingHistory final : public History<double> {
 public:
  RestingHistory(std::span<const double> values, Sampling sampling)
      : values_(values), sampling_(sampling) {}

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (std::size_t c = 0; c < components.size(); ++c) {
      std::fill_n(values[c], times.size(), values_[components[c]]);
      if (!slopes.empty()) std::fill_n(slopes[c], times.size(), 0.0);
    }
  }

  void append_cuts(double from, double to, std::vector<double>& cuts) const override {
    integrated_ = true;
    if (sampling_.panel == 0) return;
    const double panels = std::min(std::ceil((to - from) / sampling_.panel), most_cut_panels);
    for (int i = 1; i < panels; ++i) cuts.push_back(from + (to - from) * i / panels);
  }

  int degree() const override { return sampling_.degree; }
  double time_scale() const override { return sampling_.panel > 0 ? sampling_.panel : 1; }
  bool integrated() const { return integrated_; }

 private:
  std::span<const double> values_;
  Sampling sampling_;
  mutable bool integrated_ = false;
};

class TermCollector final : public DerivativeSink {
 public:
  explicit TermCollector(std::vector<LinearTerm>& terms) : terms_(&terms) {}

  void add_present(int equation, int component, std::size_t /*first*/,
                   std::span<const double> coefficients) override {
    add({equation, component, 0, coefficients[0]});
  }

  void add_delayed(const Terms& terms) override {
    for (std::size_t i = 0; i < terms.points.size(); ++i) {
      add({terms.equation, terms.component, terms.delays[i], terms.coefficients[i]});
    }
  }

 private:
  void add(const LinearTerm& term) {
    if (term.coefficient != 0) terms_->push_back(term);
  }

  std::vector<LinearTerm>* terms_;
};

// For each equation, the sum of the moduli of its terms: what its rounding error is relative to.
std::vector<double> equation_sizes(const Equilibrium& at) {
  std::vector<double> sizes(at.linear.g.size());
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    sizes[i] = std::abs(at.linear.dg_dp[i] * at.state.back());
  }
  for (const LinearTerm& term : at.linear.terms) {
    sizes[term.equation] += std::abs(term.coefficient * at.state[term.component]);
  }
  return sizes;
}

bool solves_equations(const Equilibrium& at, double tolerance) {
  const std::vector<double> sizes = equation_sizes(at);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (std::abs(at.linear.g[i]) > tolerance * sizes[i]) return false;
  }
  return true;
}

double relative_length(std::span<const double> step, std::span<const double> sizes) {
  double sum = 0;
  for (std::size_t j = 0; j < step.size(); ++j) {
    if (step[j] != 0 && sizes[j] > 0) sum += (step[j] / sizes[j]) * (step[j] / sizes[j]);
  }
  return std::sqrt(sum);
}

// What is left of an entry after cancellation is noise. Zero keeps a trivial equilibrium exact.
Equilibrium advance(const SteadyProblem& problem, std::vector<double> state,
                    std::span<const double> step, double damping) {
  for (std::size_t j = 0; j < state.size(); ++j) {
    const double next = state[j] + damping * step[j];
    state[j] = std::abs(next) < cancelled_entry * std::abs(state[j]) ? 0 : next;
  }
  Linearization linear = problem.linearize(state);
  return {std::move(state), std::move(linear)};
}

Equilibrium last_iterate(const SteadyProblem& problem, std::vector<double> guess,
                         std::span<const double> normal, int iterations) {
  Linearization linear = problem.linearize(guess);
  Equilibrium now{std::move(guess), std::move(linear)};
  if (!now.linear.finite) return now;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    if (solves_equations(now, 2 * math::epsilon<double>)) return now;
    BorderedJacobian jacobian(now, normal);
    const std::vector<double> step = jacobian.step(now.linear.g, 0);
    std::vector<double> sizes = natural_sizes(now);
    for (std::size_t j = 0; j < sizes.size(); ++j) sizes[j] = std::max(sizes[j], std::abs(step[j]));
    const double length = relative_length(step, sizes);
    if (length < converged_step) {
      now = advance(problem, now.state, step, 1);
      break;
    }
    // Progress is judged by the next Newton step, so the units of the equations do not matter.
    bool improved = false;
    for (int halvings = 0; halvings < iterations / 2 && !improved; ++halvings) {
      const double damping = std::ldexp(1.0, -halvings);
      Equilibrium next = advance(problem, now.state, step, damping);
      improved = next.linear.finite && relative_length(jacobian.step(next.linear.g, 0), sizes) <=
                                           (1 - least_progress * damping) * length;
      if (improved) now = std::move(next);
    }
    if (!improved) break;
  }
  return now;
}

bool has_converged(const Equilibrium& now, std::span<const double> normal,
                   std::span<const double> weights) {
  if (!now.linear.finite) return false;
  // Cancellation inside an expression leaves a residual above the rounding of the linear terms, so
  // a short Newton step counts as convergence too. But the step is also short where a singular
  // Jacobian has left out an equation, so the residual must still be small.
  if (solves_equations(now, rounding_residual)) return true;
  const std::vector<double> step = BorderedJacobian(now, normal).step(now.linear.g, 0);
  std::vector<double> sizes = natural_sizes(now);
  for (std::size_t j = 0; j < sizes.size(); ++j) sizes[j] = std::max(sizes[j], std::abs(step[j]));
  for (std::size_t j = 0; j < weights.size(); ++j) {
    if (weights[j] > 0) sizes[j] = std::max(sizes[j], noise_allowance / weights[j]);
  }
  if (!(relative_length(step, sizes) < converged_step)) return false;
  std::vector<double> slack = equation_sizes(now);
  for (const LinearTerm& t : now.linear.terms) {
    slack[t.equation] += std::abs(t.coefficient) * sizes[t.component];
  }
  for (std::size_t i = 0; i < slack.size(); ++i) {
    if (std::abs(now.linear.g[i]) > cancelled_residual * slack[i]) return false;
  }
  return true;
}

// Newton's method judges each entry by its own size. Where terms cancel at 0 it ends in their
// rounding error, converged or not. From there it is started again at exactly 0.
std::optional<Equilibrium> equilibrium_in_noise(const SteadyProblem& problem,
                                                const Equilibrium& last,
                                                std::span<const double> guess) {
  if (!last.linear.finite) return {};
  std::vector<double> weights = sizes_above_noise(problem, last, guess);
  if (std::ranges::max(weights) == 0) return {};
  std::vector<double> state = last.state;
  clear_noise(state, weights);
  for (std::size_t k = 0; k < weights.size(); ++k) {
    // The error spreads to components in whose own equations nothing cancels.
    const double guessed = guess[k] == 0 ? 1 : std::abs(guess[k]);
    if (std::abs(state[k]) < cancelled_terms * guessed) state[k] = 0;
    if (weights[k] > 0) weights[k] = 1 / weights[k];
  }
  return correct_equilibrium(problem, state, parameter_axis(state.size()), iterations_from_afar,
                             weights);
}

}  // namespace

void merge_terms(std::vector<LinearTerm>& terms) {
  const auto key = [](const LinearTerm& t) { return std::tie(t.equation, t.component, t.delay); };
  std::sort(terms.begin(), terms.end(),
            [&](const LinearTerm& a, const LinearTerm& b) { return key(a) < key(b); });
  std::size_t kept = 0;
  for (const LinearTerm& term : terms) {
    if (kept > 0 && key(terms[kept - 1]) == key(term)) {
      terms[kept - 1].coefficient += term.coefficient;
    } else {
      terms[kept++] = term;
    }
  }
  terms.resize(kept);
}

double linearization_work(const Linearization& linear) {
  return 5e3 + 200.0 * static_cast<double>(linear.terms.size());
}

SteadyProblem::SteadyProblem(const Model& model, std::vector<double> parameters, int parameter)
    : model_(&model), parameters_(std::move(parameters)), parameter_(parameter) {}

std::vector<double> SteadyProblem::parameters_at(std::span<const double> state) const {
  std::vector<double> parameters = parameters_;
  if (parameter_ != no_parameter) parameters[parameter_] = state.back();
  return parameters;
}

Linearization SteadyProblem::linearize(std::span<const double> state, Sampling sampling) const {
  Linearization linear;
  linear.g.resize(size());
  linear.dg_dp.resize(size());
  const RestingHistory history(state, sampling);
  const std::vector<double> parameters = parameters_at(state);
  const double now = 0;
  const std::span<const int> varied(&parameter_, parameter_ == no_parameter ? 0 : 1);
  TermCollector sink(linear.terms);
  try {
    linear.reach =
        model_->linearize({history, {&now, 1}, parameters}, varied, linear.g, linear.dg_dp, sink);
  } catch (const RunError& error) {
    linear.failure = error.what();
  }
  // G may be usable where its slope in the parameter is not, as sqrt(p) is at 0.
  std::replace_if(
      linear.dg_dp.begin(), linear.dg_dp.end(), [](double x) { return !std::isfinite(x); }, 0.0);
  double sum = std::accumulate(linear.g.begin(), linear.g.end(), 0.0);
  for (const LinearTerm& term : linear.terms) sum += term.coefficient + term.delay;
  linear.finite = linear.failure.empty() && std::isfinite(sum);
  if (!std::isfinite(sum) && linear.failure.empty()) {
    const std::string cause = failing_term(*model_, {history, {&now, 1}, parameters});
    if (!cause.empty()) linear.failure = "the equations are not finite" + cause;
  }
  linear.has_integrals = history.integrated();
  if (linear.finite) merge_terms(linear.terms);
  return linear;
}

std::vector<double> natural_sizes(const Equilibrium& at) {
  const std::vector<double> equations = equation_sizes(at);
  const double none = std::numeric_limits<double>::infinity();
  std::vector<double> sizes(at.state.size(), none);
  const std::vector<LinearTerm>& terms = at.linear.terms;
  for (std::size_t k = 0; k < terms.size();) {
    const int i = terms[k].equation;
    const int j = terms[k].component;
    double weight = 0;
    for (; k < terms.size() && terms[k].equation == i && terms[k].component == j; ++k) {
      weight += std::abs(terms[k].coefficient);
    }
    const double others = equations[i] - weight * std::abs(at.state[j]);
    if (others > cancelled_terms * equations[i]) sizes[j] = std::min(sizes[j], others / weight);
  }
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    sizes[j] = std::max(sizes[j] == none ? 0 : sizes[j], std::abs(at.state[j]));
  }
  return sizes;
}

std::optional<Equilibrium> correct_equilibrium(const SteadyProblem& problem,
                                               std::vector<double> guess,
                                               std::span<const double> normal, int iterations) {
  return correct_equilibrium(problem, std::move(guess), normal, iterations, {});
}

std::optional<Equilibrium> correct_equilibrium(const SteadyProblem& problem,
                                               std::vector<double> guess,
                                               std::span<const double> normal, int iterations,
                                               std::span<const double> weights) {
  Equilibrium last = last_iterate(problem, std::move(guess), normal, iterations);
  if (!has_converged(last, normal, weights)) return {};
  return last;
}

std::vector<double> parameter_axis(std::size_t size) {
  std::vector<double> axis(size);
  axis.back() = 1;
  return axis;
}

std::optional<Equilibrium> equilibrium_at(const SteadyProblem& problem,
                                          std::span<const double> guess, double parameter) {
  std::vector<double> state(guess.begin(), guess.end());
  state.push_back(parameter);
  const std::vector<double> axis = parameter_axis(state.size());
  Equilibrium last = last_iterate(problem, std::move(state), axis, iterations_from_afar);
  if (std::optional<Equilibrium> found = equilibrium_in_noise(problem, last, guess)) return found;
  if (!has_converged(last, axis, {})) return {};
  return last;
}

std::vector<double> equilibrium_tangent(const Equilibrium& at, std::span<const double> normal) {
  const std::vector<double>& slope = at.linear.dg_dp;
  if (normal.back() != 0 &&
      std::all_of(slope.begin(), slope.end(), [](double x) { return x == 0; })) {
    std::vector<double> tangent(normal.size());
    tangent.back() = 1 / normal.back();
    return tangent;
  }
  return BorderedJacobian(at, normal).step(std::vector<double>(slope.size()), 1);
}

std::string obstacle(const Linearization& linear) {
  if (!linear.failure.empty()) return linear.failure;
  if (!linear.finite) return "the equations or their derivatives are not finite";
  return linear.valid() ? "Newton's method does not converge" : "a delay is negative";
}

std::string failing_term(const Model& model, const Batch<double>& batch) {
  const std::optional<Hazard> hazard = model.nearest_hazard(batch);
  return hazard && hazard->margin <= failing_margin ? ", as " + hazard->text : "";
}

std::string describe_state(const Signature& signature, std::span<const double> values) {
  const std::size_t shown = std::min(signature.variables.size(), most_variables_shown);
  std::string text;
  for (std::size_t k = 0; k < shown; ++k) {
    text += (k > 0 ? ", " : "") + signature.variables[k] + " = " + to_text(values[k]);
  }
  return shown < signature.variables.size() ? text + ", ..." : text;
}

}  // namespace ddesem
