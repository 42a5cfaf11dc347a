#include "unmet_values.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// A simulation that ends by itself costs 1 of a family's budget. One that stays irregular has used
// all its work, which is this share of that of a simulation that the user asked for.
constexpr int simulation_budget = 32;
constexpr int irregular_cost = 6;
constexpr double fallback_effort = 0.25;
// Where the equilibrium is stable there is usually nothing else, so few such values are tried.
constexpr int most_stable_values = 3;
// Counting roots is given up for a family once it has run out of work so often.
constexpr int most_uncounted = 50;

}  // namespace

UnmetValues::UnmetValues(const Study& study, std::size_t family, std::vector<double> equilibrium)
    : study_(study), family_(family), equilibrium_(std::move(equilibrium)) {
  for (const double target : branch_targets(study)) values_.push_back({target});
  order_.resize(values_.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::sort(order_, {}, [&](int value) { return values_[value].parameter; });
  for (const int value : order_) {
    if (!study.branch.contains(values_[value].parameter))
      explain(value, "it lies outside [branch] range");
  }
}

void UnmetValues::explain(int value, std::string reason) {
  values_[value].is_tried = values_[value].has_looked = true;
  values_[value].finding = std::move(reason);
}

bool UnmetValues::has_orbit() const {
  return std::ranges::any_of(values_, &Value::is_met);
}

std::vector<double> UnmetValues::parameters_of(int value) const {
  const std::vector<Quad> parameters = parameters_at(study_, family_, value);
  return {parameters.begin(), parameters.end()};
}

// The equilibrium that was found comes first, since the user's guess may be the default of 0.
void UnmetValues::look_at_equilibria(const std::function<void()>& poll) {
  int uncounted = 0;
  std::vector<double> latest;
  for (const int index : order_) {
    Value& value = values_[index];
    if (value.is_met || std::exchange(value.has_looked, true) || uncounted > most_uncounted)
      continue;
    if (poll) poll();
    for (const std::vector<double>& guess : {equilibrium_, latest, study_.start.equilibrium}) {
      if (!value.rest && !guess.empty())
        value.rest = rest_state(*study_.model, parameters_of(index), guess);
    }
    if (value.rest) latest = value.rest->state;
    if (value.rest && !value.rest->unstable) ++uncounted;
  }
}

// The middle of the longest row of untried values, so that the simulations spread evenly. The first
// stable value is one next to a value of another kind, where two attractors most often coexist.
std::optional<int> UnmetValues::next_value(bool stable) const {
  const auto is_open = [&](int index) {
    const Value& value = values_[index];
    return !value.is_met && !value.is_tried && value.is_stable() == stable;
  };
  std::span<const int> longest;
  for (auto first = order_.begin(); first != order_.end();) {
    first = std::find_if(first, order_.end(), is_open);
    const auto end = std::find_if_not(first, order_.end(), is_open);
    if (end - first > std::ssize(longest)) longest = {first, end};
    first = end;
  }
  if (longest.empty()) return std::nullopt;
  if (!stable || stable_tried_ > 0) return longest[longest.size() / 2];
  return longest.front() == order_.front() ? longest.back() : longest.front();
}

std::optional<Orbit> UnmetValues::simulate_at(int index, Corrector& corrector,
                                              const SimulationOptions& options) {
  Value& value = values_[index];
  value.is_tried = true;
  value.finding.clear();
  const std::vector<double> parameters = parameters_of(index);
  corrector.report(TraceReport::Stage::simulating, parameters);
  // An equilibrium at 0 has no size to start from, but the user's guess may.
  std::vector<double> centre = study_.start.equilibrium;
  for (std::size_t k = 0; value.rest && k < centre.size(); ++k) {
    if (value.rest->state[k] != 0) centre[k] = value.rest->state[k];
  }
  // A history close to a stable equilibrium can only lead there.
  int attempt = value.is_stable() && !study_.start.history ? 1 : 0;
  for (; const InitialHistory history = history_to_try(study_, centre, attempt); ++attempt) {
    SimulationOutcome outcome =
        simulate(corrector.observer(), *study_.model, parameters, history, options);
    const bool is_irregular = outcome.kind == SimulationOutcome::Kind::irregular;
    spent_ += is_irregular ? irregular_cost : 1;
    try {
      if (outcome.kind == SimulationOutcome::Kind::orbit) {
        return with_least_period(corrector, corrector.settle(outcome.orbit));
      }
    } catch (const NumericalError& error) {
      outcome.finding = std::string("a simulation seems to find an orbit, but ") + error.what();
    }
    if (value.finding.empty() || is_irregular) value.finding = std::move(outcome.finding);
    if (!is_irregular) continue;
    value.is_irregular = true;
    // The first value of a family with no orbit gets all its histories, since one may be quicker.
    if (!failed_.empty() || has_orbit()) break;
    undecided_ = index;
  }
  if (failed_.empty() || failed_.front() == index) {
    first_finding_ = "at " + study_.model->signature().parameters[*study_.start.parameter] + " = " +
                     to_text(value.parameter, 10) + ", " + value.finding;
  }
  failed_.push_back(index);
  return std::nullopt;
}

std::optional<Orbit> UnmetValues::find_orbit(Corrector& corrector,
                                             const std::function<void()>& poll) {
  look_at_equilibria(poll);
  while (spent_ < simulation_budget) {
    std::optional<int> value = next_value(false);
    if (!value && stable_tried_ < most_stable_values) {
      value = next_value(true);
      ++stable_tried_;
    }
    if (!value) break;
    if (auto orbit = simulate_at(*value, corrector, {fallback_effort, poll})) return orbit;
  }
  // Before a family is left with no orbit at all, a long transient gets its full time.
  if (!undecided_ || has_orbit()) return std::nullopt;
  const int value = *undecided_;
  undecided_.reset();
  return simulate_at(value, corrector, {1, poll});
}

std::string UnmetValues::finding_near(int index) const {
  const Value& value = values_[index];
  if (value.is_stable()) {
    return "the equilibrium " + describe_state(study_.model->signature(), value.rest->state) +
           " is stable here" +
           (value.is_irregular ? ", and from further off " + value.finding : "");
  }
  if (!value.finding.empty()) return value.finding;
  std::string text = value.rest && value.rest->unstable ? "the equilibrium is unstable here" : "";
  const auto distance = [&](int other) {
    return values_[other].is_stable() ? HUGE_VAL
                                      : std::abs(values_[other].parameter - value.parameter);
  };
  const auto nearest = std::ranges::min_element(failed_, {}, distance);
  if (nearest == failed_.end() || values_[*nearest].is_stable()) return text;
  return text + (text.empty() ? "" : "; ") + "the nearest simulation was at " +
         to_text(values_[*nearest].parameter, 10) + ", where " + values_[*nearest].finding;
}

std::vector<Absence> UnmetValues::absences(const std::string& remark,
                                           const std::function<void()>& poll) {
  if (study_.solver.free.empty()) look_at_equilibria(poll);
  std::vector<Absence> absences;
  for (int index = 0; index < values_.size(); ++index) {
    const Value& value = values_[index];
    if (value.is_met) continue;
    std::string reason = "the branch never met this value";
    const bool needs_remark = !value.is_stable() && study_.branch.contains(value.parameter);
    for (const std::string& part : {finding_near(index), needs_remark ? remark : ""}) {
      if (!part.empty()) reason += "; " + part;
    }
    absences.push_back({index, std::move(reason)});
  }
  return absences;
}

}  // namespace ddesem
