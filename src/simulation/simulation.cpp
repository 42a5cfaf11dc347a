#include "ddesem/detail/simulation/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/equilibrium/spectrum.hpp"
#include "ddesem/detail/simulation/time_stepper.hpp"
#include "ddesem/support/error.hpp"
#include "simulation_settings.hpp"
#include "trend.hpp"

namespace ddesem {
namespace {

using Kind = SimulationOutcome::Kind;
using Verdict = std::optional<SimulationOutcome>;

constexpr SimulationSettings settings;

class Simulation {
 public:
  Simulation(const Model& model, std::span<const double> parameters, const InitialHistory& history,
             double effort)
      : model_(&model),
        parameters_(parameters.begin(), parameters.end()),
        stepper_(model, parameters_, history, meter_),
        allowance_(effort * settings.work *
                   std::min(1 + model.size() / settings.variables_per_work, settings.most_work)),
        steps_kept_(std::clamp(settings.pieces_kept / model.size(), settings.fewest_steps_kept,
                               settings.most_steps_kept)),
        greatest_ranges_(model.size()) {}

  /// Takes one time step. Returns the outcome once it is known.
  Verdict advance() {
    if (meter_.used > settings.overrun * allowance_) return last_resort();
    stepper_.advance();
    ++steps_;
    if (path().steps() > 2 * steps_kept_ && steps_since_inspection_ % steps_kept_ == 0) focus();
    if (++steps_since_inspection_ < settings.fewest_steps || path().end() < next_inspection_)
      return {};

    inspect();
    if (has_converged()) return orbit_of(*inspections_.back().cycle);
    if (Verdict rest = rest_by_smallness()) return rest;
    if (Verdict rest = rest_by_decay()) return rest;
    const double limit =
        (steps_ < settings.few_steps ? settings.work_for_few_steps : 1) * allowance_;
    if (meter_.used > limit || path().end() > settings.latest_time) return last_resort();
    return {};
  }

 private:
  struct Rest {
    std::vector<double> state;
    std::optional<int> unstable = {};
    std::optional<Characteristic> matrix = {};
  };

  const Trajectory& path() const { return stepper_.path(); }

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
    steps_since_inspection_ = 0;
    next_inspection_ = settings.inspection_ratio * path().end();
    focus();
    const std::span<const ValueRange> extents = stepper_.extents();
    Inspection now;
    now.time = path().end();
    std::vector<double> references = greatest_ranges_;
    for (int k = 0; k < extents.size(); ++k) {
      references[k] = std::max(
          {references[k], extents[k].width(), settings.least_reference * stepper_.noise()[k]});
      if (extents[k].width() > now.activity * references[k]) {
        now.activity = extents[k].width() / references[k];
        section_.component = k;
      }
    }
    section_.scales.clear();
    for (int k = 0; k < extents.size(); ++k) {
      section_.scales.push_back(
          std::max({extents[k].width(), settings.dying_share * now.activity * references[k],
                    settings.least_scale * stepper_.noise()[k]}));
    }
    const ValueRange lead = extents[section_.component];
    section_.level = lead.low + settings.section_height * lead.width();
    section_.memory = stepper_.longest_delay();
    now.log_range = std::log(lead.width());
    now.modulus = lead.modulus();
    if (!is_frozen()) {
      now.rough_cycle = shortest_cycle(path(), section_, settings.rough_tolerance, meter_);
    }
    if (now.rough_cycle && now.rough_cycle->mismatch <= settings.repeat_tolerance) {
      now.cycle = now.rough_cycle;
    } else if (now.rough_cycle) {
      now.cycle = shortest_cycle(path(), section_, settings.repeat_tolerance, meter_);
    }
    inspections_.push_back(std::move(now));
  }

  // One period repeating the last is not enough: with a multiplier near 1 the orbit may still be
  // far off, and with one near -1 two periods repeat long before one does. Both show as drift.
  bool has_converged() const {
    if (inspections_.size() < 2) return false;
    const std::optional<Cycle>& now = inspections_.back().cycle;
    const std::optional<Cycle>& before = inspections_[inspections_.size() - 2].cycle;
    if (!now || !before || now->end - before->end < settings.periods_apart * now->period)
      return false;
    if (now->mismatch > settings.repeat_lead * now->near_miss) return false;
    const int lead = section_.component;
    if (now->extents[lead].width() < settings.cycle_share * section_.scales[lead]) return false;
    return cycle_drift(*before, *now, section_.scales) <=
           std::min(settings.drift_tolerance, settings.drift_lead * now->near_miss);
  }

  // The range below which a component counts as having come to rest.
  double negligible_range(std::size_t k) const {
    return settings.frozen_range * stepper_.noise()[k] + settings.rest_slack * greatest_ranges_[k];
  }

  bool is_frozen() const {
    for (std::size_t k = 0; k < greatest_ranges_.size(); ++k) {
      if (stepper_.extents()[k].width() > settings.frozen_range * stepper_.noise()[k]) return false;
    }
    return true;
  }

  std::vector<double> middle_state() const {
    std::vector<double> state;
    for (const ValueRange& extent : stepper_.extents())
      state.push_back((extent.low + extent.high) / 2);
    return state;
  }

  bool is_within_range(std::span<const double> state) const {
    const std::vector<double> middle = middle_state();
    for (std::size_t k = 0; k < middle.size(); ++k) {
      const double slack = stepper_.extents()[k].width() + negligible_range(k);
      if (!(std::abs(state[k] - middle[k]) <= slack)) return false;
    }
    return true;
  }

  // The equilibrium within the recent range of the solution, or very near to it; null if none is.
  Rest* nearby_rest() {
    if (rest_ && is_within_range(rest_->state)) return &*rest_;
    const SteadyProblem problem(*model_, parameters_, SteadyProblem::no_parameter);
    const std::optional<Equilibrium> found = equilibrium_at(problem, middle_state(), 0);
    if (!found || !is_within_range(found->state)) return nullptr;
    rest_ = {{found->state.begin(), found->state.end() - 1}};
    rest_->matrix = Characteristic::at(problem, found->state, meter_);
    if (rest_->matrix) {
      const double limit = meter_.used + settings.count_share * allowance_;
      if (const auto spectrum = scan_spectrum(*rest_->matrix, meter_, limit)) {
        rest_->unstable = spectrum->unstable;
      }
    }
    return &*rest_;
  }

  // A solution may linger at an unstable equilibrium and leave it again, so stability is checked.
  Verdict rest_by_smallness() {
    if (path().end() < 2 * stepper_.longest_delay() || inspections_.size() < 2) return {};
    const double activity = inspections_.back().activity;
    const double before = inspections_[inspections_.size() - 2].activity;
    const bool fading = activity < settings.rest_tolerance && activity < settings.fading * before;
    const bool frozen = is_frozen();
    if (!fading && !frozen) return {};
    const Rest* rest = nearby_rest();
    if (rest == nullptr || !(frozen || rest->unstable == 0)) return {};
    return rest_outcome(*rest);
  }

  // Close to a Hopf point the decay is too slow to wait for its end, but its law can be checked.
  Verdict rest_by_decay() {
    std::vector<double> negligible(greatest_ranges_.size());
    for (std::size_t k = 0; k < negligible.size(); ++k) negligible[k] = negligible_range(k);
    const auto run = shrinking_run(inspections_, section_.component, negligible);
    if (run.size() < trend_length) return {};
    Rest* rest = nearby_rest();
    if (rest == nullptr || rest->unstable != 0) return {};
    const double frequency = 2 * std::numbers::pi / run.back().rough_cycle->period;
    const auto root = rest->matrix->refine({{0, frequency}, {}}, settings.root_iterations);
    if (!root || std::abs(root->value.imag() / frequency - 1) > settings.detuning) return {};
    if (!shrinks_to_rest(run, section_.component, root->value.real())) return {};
    return rest_outcome(*rest);
  }

  SimulationOutcome rest_outcome(const Rest& rest) const {
    const std::string name = "the equilibrium " + describe_state(model_->signature(), rest.state);
    SimulationOutcome outcome{.kind = Kind::equilibrium,
                              .state = rest.state,
                              .finding = "the simulated solution settles at " + name,
                              .advice =
                                  "Try other parameter values, another [start] history, or "
                                  "[start] from = hopf"};
    if (rest.unstable == 0) {
      outcome.finding = name + " is stable here";
    } else if (rest.unstable) {
      outcome.finding += ", although that is unstable";
      outcome.advice = "Give a [start] history that lies off it and has no symmetry";
    }
    return outcome;
  }

  // With the work used up, a cycle that is still creeping to its limit is a fair guess for Newton.
  SimulationOutcome last_resort() {
    if (inspections_.size() >= trend_length) {
      const Trend trend = std::span(inspections_).last<trend_length>();
      if (Verdict verdict = amplitude_runs_away(trend)) return *std::move(verdict);
      if (const std::optional<Cycle> cycle = creeping_cycle(trend)) return orbit_of(*cycle);
    }
    const ValueRange lead = stepper_.extents()[section_.component];
    return {.kind = Kind::irregular,
            .state = middle_state(),
            .finding = "the solution stays irregular",
            .advice = "It is chaotic, quasi-periodic or still transient" + until() + ", with " +
                      lead_name() + " between " + to_text(lead.low, 4) + " and " +
                      to_text(lead.high, 4) +
                      ". Simulate at parameter values with a stable orbit, or use [start] from = "
                      "hopf, which reaches unstable orbits too"};
  }

  Verdict amplitude_runs_away(Trend trend) {
    const Inspection& now = trend.back();
    const Rest* rest = nearby_rest();
    const bool decays =
        now.rough_cycle && rest != nullptr && rest->unstable.value_or(0) == 0 &&
        keeps_falling(trend, settings.least_decay, [](auto& at) { return at.log_range; }) &&
        !levels_off(trend, section_.component);
    if (decays || now.activity < settings.rest_tolerance) {
      return rest != nullptr ? rest_outcome(*rest) : rest_outcome({middle_state()});
    }
    if (now.rough_cycle &&
        keeps_falling(trend, settings.least_growth, [](auto& at) { return -at.log_range; })) {
      return SimulationOutcome{
          .kind = Kind::unbounded,
          .state = middle_state(),
          .finding =
              "the simulated solution oscillates with an amplitude that keeps growing" + until(),
          .advice = "Give a [start] history of larger amplitude, or use [start] from = hopf"};
    }
    if (keeps_falling(trend, settings.least_drift,
                      [](auto& at) { return -std::log(at.modulus); })) {
      return SimulationOutcome{
          .kind = Kind::unbounded,
          .state = middle_state(),
          .finding = "the simulated solution drifts: " + lead_name() + " grows without bound" +
                     until() + ", where it is " +
                     to_text(path().value(section_.component, path().end()), 3),
          .advice = "If it is an angle, write the equations for its sine and cosine"};
    }
    return {};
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
      return at.rough_cycle && at.rough_cycle->mismatch < settings.creeping_tolerance;
    };
    if (keeps_falling(trend, settings.least_improvement, log_mismatch) ||
        std::ranges::all_of(trend, nearly_repeats)) {
      cycle = trend.back().rough_cycle;
    } else if (now && before && now->mismatch < settings.creeping_tolerance * now->near_miss &&
               cycle_drift(*before, *now, section_.scales) <
                   settings.creeping_drift * now->near_miss) {
      cycle = now;
    }
    if (cycle && cycle->end - 2 * cycle->period < path().times().front()) return {};
    return cycle;
  }

  std::string until() const { return " up to t = " + to_text(path().end(), 3); }
  const std::string& lead_name() const { return model_->signature().variables[section_.component]; }

  SimulationOutcome orbit_of(const Cycle& cycle) const {
    return {.kind = Kind::orbit,
            .orbit = {cycle_profile(path(), cycle, section_.scales), cycle.period, parameters_},
            .state = middle_state(),
            .finding = "the simulated solution has period " + to_text(cycle.period)};
  }

  const Model* model_;
  std::vector<double> parameters_;
  WorkMeter meter_;
  TimeStepper stepper_;
  double allowance_;
  std::size_t steps_kept_;
  std::size_t steps_ = 0;
  std::size_t steps_since_inspection_ = 0;
  double next_inspection_ = 0;
  std::vector<double> greatest_ranges_;
  Section section_;
  std::vector<Inspection> inspections_;
  std::optional<Rest> rest_;  // The last one found
};

}  // namespace

SimulationOutcome simulate(const Model& model, std::span<const double> parameters,
                           const InitialHistory& history, const SimulationOptions& options) {
  std::optional<Simulation> simulation;
  while (true) {
    if (options.poll) options.poll();  // Whatever it throws is the caller's.
    try {
      if (!simulation) simulation.emplace(model, parameters, history, options.effort);
      if (Verdict verdict = simulation->advance()) return *std::move(verdict);
    } catch (const StepFailure& failure) {
      return {.kind = failure.kind, .finding = failure.finding, .advice = failure.advice};
    } catch (const NumericalError& error) {
      return {.finding = error.what(),
              .advice = "Try another [start] history or other parameter values"};
    }
  }
}

Orbit simulate_to_orbit(const Model& model, std::span<const double> parameters,
                        const InitialHistory& history) {
  SimulationOutcome outcome = simulate(model, parameters, history);
  if (outcome.kind != Kind::orbit) throw NumericalError(outcome.finding + ". " + outcome.advice);
  return std::move(outcome.orbit);
}

}  // namespace ddesem
