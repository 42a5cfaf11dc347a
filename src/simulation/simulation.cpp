#include "ddesem/detail/simulation/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/equilibrium/spectrum.hpp"
#include "ddesem/detail/simulation/recurrence.hpp"
#include "ddesem/detail/simulation/time_stepper.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

using Kind = SimulationOutcome::Kind;

constexpr double inspection_ratio = 1.2;  // Of the times of successive inspections
constexpr double repeat_tolerance = 1e-4;
constexpr double rough_tolerance = 0.05;
constexpr double drift_tolerance = 1e-5;
constexpr double rest_tolerance = 1e-6;

// What the recent past looked like at one time.
struct Inspection {
  double time = 0;
  double activity = 0;  // The largest range of a component, relative to its greatest so far
  double range = 0;     // The logarithm of that range
  double modulus = 0;   // Of the same component
  std::optional<Cycle> cycle;
  std::optional<Cycle> rough_cycle;
};

constexpr std::size_t trend_length = 4;
using Trend = std::span<const Inspection, trend_length>;

// Whether a quantity falls by at least `least` from each inspection to the next, and does not slow
// down. As they are spaced geometrically, a logarithm that tends to a limit would.
template <class Quantity>
bool keeps_falling(Trend trend, double least, const Quantity& quantity) {
  double needed = least;
  for (std::size_t i = 1; i < trend.size(); ++i) {
    const double fall = quantity(trend[i - 1]) - quantity(trend[i]);
    if (!(fall > needed)) return false;
    needed = std::max(least, 0.7 * fall);
  }
  return true;
}

class Simulation {
 public:
  Simulation(const Model& model, std::span<const double> parameters, const InitialHistory& history,
             const SimulationOptions& options)
      : poll_(options.poll),
        model_(&model),
        parameters_(parameters.begin(), parameters.end()),
        stepper_(model, parameters_, history, meter_),
        allowance_(options.effort * 2e9 * std::min(1 + model.size() / 60.0, 5.0)),
        steps_kept_(std::clamp(200'000 / model.size(), 2'000, 20'000)),
        greatest_ranges_(model.size()) {}

  Orbit run() {
    while (advance_to_inspection()) {
      inspect();
      if (has_converged()) return orbit_of(*inspections_.back().cycle);
      stop_if_at_rest();
    }
    return last_resort();
  }

 private:
  const Trajectory& path() const { return stepper_.path(); }

  // Where steps are dear, as with integrals, more work is allowed.
  bool advance_to_inspection() {
    if (meter_.used > (steps_ < 10'000 ? 2 : 1) * allowance_ || path().end() > 1e100) return false;
    const double until = inspection_ratio * path().end();
    for (int steps = 0; steps < 8 || path().end() < until; ++steps, ++steps_) {
      if (meter_.used > 2.5 * allowance_) return false;
      if (poll_) poll_();
      stepper_.advance();
      if (path().steps() > 2 * steps_kept_ && steps % steps_kept_ == 0) focus();
    }
    return true;
  }

  void focus() {
    const std::size_t oldest = path().steps() - std::min(path().steps(), steps_kept_);
    for (std::size_t k = 0; k < greatest_ranges_.size(); ++k) {
      greatest_ranges_[k] = std::max(greatest_ranges_[k], stepper_.extents()[k].width());
    }
    section_.from = std::max(path().end() / 2, path().times()[oldest]);
    stepper_.focus_on(section_.from);
  }

  // A component that is only noise, or dies out while others oscillate, must not count as moving.
  void inspect() {
    focus();
    const std::span<const ValueRange> extents = stepper_.extents();
    Inspection now;
    now.time = path().end();
    std::vector<double> references = greatest_ranges_;
    for (int k = 0; k < extents.size(); ++k) {
      references[k] = std::max({references[k], extents[k].width(), 1e9 * stepper_.noise()[k]});
      if (extents[k].width() > now.activity * references[k]) {
        now.activity = extents[k].width() / references[k];
        section_.component = k;
      }
    }
    section_.scales.clear();
    for (int k = 0; k < extents.size(); ++k) {
      section_.scales.push_back(std::max(
          {extents[k].width(), 1e-2 * now.activity * references[k], 1e8 * stepper_.noise()[k]}));
    }
    const ValueRange lead = extents[section_.component];
    // Off the middle, where a symmetric orbit may have a point of inflection or a plateau.
    section_.level = lead.low + 0.57 * lead.width();
    section_.memory = stepper_.longest_delay();
    now.range = std::log(lead.width());
    now.modulus = lead.modulus();
    if (!is_frozen()) now.rough_cycle = shortest_cycle(path(), section_, rough_tolerance, meter_);
    if (now.rough_cycle) now.cycle = shortest_cycle(path(), section_, repeat_tolerance, meter_);
    inspections_.push_back(std::move(now));
  }

  // One period repeating the last is not enough: with a multiplier near 1 the orbit may still be
  // far off, and with one near -1 two periods repeat long before one does. Both show as drift.
  bool has_converged() const {
    if (inspections_.size() < 2) return false;
    const std::optional<Cycle>& now = inspections_.back().cycle;
    const std::optional<Cycle>& before = inspections_[inspections_.size() - 2].cycle;
    if (!now || !before || now->end - before->end < 1.5 * now->period) return false;
    // Motion on a torus repeats nearly, and ever better, but never much better than the last time.
    if (now->mismatch > 2e-3 * now->near_miss) return false;
    const int lead = section_.component;
    if (now->extents[lead].width() < 0.5 * section_.scales[lead]) return false;
    return cycle_drift(*before, *now, section_.scales) <=
           std::min(drift_tolerance, 2e-4 * now->near_miss);
  }

  bool is_frozen() const {
    for (std::size_t k = 0; k < greatest_ranges_.size(); ++k) {
      if (stepper_.extents()[k].width() > 1e3 * stepper_.noise()[k]) return false;
    }
    return true;
  }

  std::vector<double> mean_state() const {
    std::vector<double> state;
    for (const ValueRange& extent : stepper_.extents())
      state.push_back((extent.low + extent.high) / 2);
    return state;
  }

  struct Rest {
    std::vector<double> state;
    std::optional<int> unstable;
  };

  // The equilibrium within the recent range of the solution, or very near to it.
  std::optional<Rest> nearby_rest() {
    const SteadyProblem problem(*model_, parameters_, SteadyProblem::no_parameter);
    const std::vector<double> mean = mean_state();
    std::optional<Equilibrium> found = equilibrium_at(problem, mean, 0);
    if (!found) return {};
    for (std::size_t k = 0; k < mean.size(); ++k) {
      const double slack = stepper_.extents()[k].width() + 1e3 * stepper_.noise()[k] +
                           10 * rest_tolerance * greatest_ranges_[k];
      if (std::abs(found->state[k] - mean[k]) > slack) return {};
    }
    Rest rest{found->state, {}};
    if (auto matrix = Characteristic::at(problem, rest.state, meter_)) {
      const auto spectrum = scan_spectrum(*matrix, meter_, meter_.used + allowance_ / 20);
      if (spectrum) rest.unstable = spectrum->unstable;
    }
    return rest;
  }

  // A solution may linger at an unstable equilibrium and leave it again, so stability is checked.
  void stop_if_at_rest() {
    if (path().end() < 2 * stepper_.longest_delay() || inspections_.size() < 2) return;
    const double activity = inspections_.back().activity;
    const bool fading = activity < rest_tolerance &&
                        activity < 0.9 * inspections_[inspections_.size() - 2].activity;
    const bool frozen = is_frozen();
    if (!fading && !frozen) return;
    const std::optional<Rest> rest = nearby_rest();
    if (rest && (frozen || rest->unstable == 0)) report_rest(*rest, "settles");
  }

  [[noreturn]] void report_rest(const Rest& rest, const std::string& verb) const {
    const std::string name = "the equilibrium " + describe_state(model_->signature(), rest.state);
    const std::string settles = "the simulated solution " + verb + " at " + name;
    if (rest.unstable > 0) {
      throw StepFailure(Kind::equilibrium, settles + ", although that is unstable",
                        "Give a [start] history that lies off it and has no symmetry");
    }
    throw StepFailure(Kind::equilibrium,
                      settles + (rest.unstable ? " and that is stable here" : ""),
                      "Try parameter values at which it is unstable, another [start] history, "
                      "or [start] from = hopf");
  }

  // With the work used up, a cycle that is still creeping to its limit is a fair guess for Newton.
  Orbit last_resort() {
    const std::string until = " up to t = " + to_text(path().end(), 3);
    if (inspections_.size() >= trend_length) {
      const Trend trend = std::span(inspections_).last<trend_length>();
      stop_if_amplitude_runs_away(trend, until);
      if (const std::optional<Cycle> cycle = creeping_cycle(trend)) return orbit_of(*cycle);
    }
    const ValueRange lead = stepper_.extents()[section_.component];
    throw StepFailure(
        Kind::irregular,
        "the simulated solution stays irregular (chaotic, quasi-periodic or still transient)" +
            until + ", with " + lead_name() + " between " + to_text(lead.low, 4) + " and " +
            to_text(lead.high, 4),
        "Simulate at parameter values with a stable orbit, or use [start] from = hopf, which "
        "reaches unstable orbits too");
  }

  void stop_if_amplitude_runs_away(Trend trend, const std::string& until) {
    const Inspection& now = trend.back();
    const std::optional<Rest> rest = nearby_rest();
    const bool decays = now.rough_cycle && rest && rest->unstable.value_or(0) == 0 &&
                        keeps_falling(trend, 1e-4, [](auto& at) { return at.range; });
    if (decays || now.activity < rest_tolerance) {
      report_rest(rest.value_or(Rest{mean_state(), {}}), "settles slowly");
    }
    if (now.rough_cycle && keeps_falling(trend, 0.01, [](auto& at) { return -at.range; })) {
      throw StepFailure(
          Kind::unbounded,
          "the simulated solution oscillates with an amplitude that keeps growing" + until,
          "Give a [start] history of larger amplitude, or use [start] from = hopf");
    }
    if (keeps_falling(trend, 0.05, [](auto& at) { return -std::log(at.modulus); })) {
      throw StepFailure(Kind::unbounded,
                        "the simulated solution drifts: " + lead_name() + " grows without bound" +
                            until + ", where it is " +
                            to_text(path().value(section_.component, path().end()), 3),
                        "If it is an angle, write the equations for its sine and cosine");
    }
  }

  // The cycles are those of the last inspection, which the path may have left behind since.
  std::optional<Cycle> creeping_cycle(Trend trend) const {
    const auto log_mismatch = [](const Inspection& at) {
      return at.rough_cycle ? std::log(at.rough_cycle->mismatch) : std::nan("");
    };
    const std::optional<Cycle>& now = trend.back().cycle;
    const std::optional<Cycle>& before = trend[trend_length - 2].cycle;
    std::optional<Cycle> cycle;
    const auto nearly_repeats = [](const Inspection& at) {
      return at.rough_cycle && at.rough_cycle->mismatch < 5e-3;
    };
    if (keeps_falling(trend, 0.02, log_mismatch) || std::ranges::all_of(trend, nearly_repeats)) {
      cycle = trend.back().rough_cycle;
    } else if (now && before && now->mismatch < 5e-3 * now->near_miss &&
               cycle_drift(*before, *now, section_.scales) < 0.1 * now->near_miss) {
      cycle = now;
    }
    if (cycle && cycle->end - 2 * cycle->period < path().times().front()) return {};
    return cycle;
  }

  const std::string& lead_name() const { return model_->signature().variables[section_.component]; }

  Orbit orbit_of(const Cycle& cycle) const {
    return {cycle_profile(path(), cycle, section_.scales), cycle.period, parameters_};
  }

  std::function<void()> poll_;
  const Model* model_;
  std::vector<double> parameters_;
  WorkMeter meter_;
  TimeStepper stepper_;
  double allowance_;
  std::size_t steps_kept_;
  std::size_t steps_ = 0;
  std::vector<double> greatest_ranges_;
  Section section_;
  std::vector<Inspection> inspections_;
};

}  // namespace

SimulationOutcome simulate(const Model& model, std::span<const double> parameters,
                           const InitialHistory& history, const SimulationOptions& options) {
  try {
    return {.kind = Kind::orbit, .orbit = Simulation(model, parameters, history, options).run()};
  } catch (const StepFailure& failure) {
    return {.kind = failure.kind, .finding = failure.finding, .advice = failure.advice};
  } catch (const NumericalError& error) {
    return {.finding = error.what(), .advice = "Try another [start] history"};
  }
}

Orbit simulate_to_orbit(const Model& model, std::span<const double> parameters,
                        const InitialHistory& history) {
  SimulationOutcome outcome = simulate(model, parameters, history);
  if (outcome.kind != Kind::orbit) throw NumericalError(outcome.finding + ". " + outcome.advice);
  return std::move(outcome.orbit);
}

}  // namespace ddesem
