// A simulation in the user's variables cannot pass a deep trough, so it shows no orbit that has
// one. Two short ones look ahead: the first for a variable that falls, the second, in logarithms,
// for its recovery.
#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/model/logarithmic_model.hpp"
#include "ddesem/detail/simulation/time_stepper.hpp"
#include "ddesem/detail/study/formulation.hpp"
#include "ddesem/detail/study/troughs.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Calls `goes_on(state)` after each step, until it returns false or the simulation fails.
template <class GoesOn>
void simulate_briefly(const Model& model, std::span<const double> parameters,
                      const InitialHistory& history, const GoesOn& goes_on) {
  // Some dozens of oscillations, and a twentieth of the work that a whole simulation may take.
  constexpr int most_steps = 1500;
  constexpr double most_work = 1e8;
  constexpr double latest_time = 1e100;  // At rest the steps grow without bound.
  try {
    WorkMeter meter;
    TimeStepper stepper(model, parameters, history, meter);
    std::vector<double> state(model.size());
    for (int step = 0; step < most_steps && meter.used < most_work; ++step) {
      stepper.advance();
      const Trajectory& path = stepper.path();
      for (int k = 0; k < model.size(); ++k) state[k] = path.value(k, path.end());
      if (!goes_on(state) || path.end() > latest_time) return;
    }
  } catch (const NumericalError&) {
    // What was seen up to here stands, and the whole simulation reports the failure.
    return;
  }
}

// The largest set of variables that have next to no inflow while all of them are 0. Only those can
// owe their recovery to their own growth.
std::vector<bool> can_die_out(const Model& model, std::span<const double> parameters,
                              const InitialHistory& history) {
  constexpr double small_inflow = 1e-3;  // Of the terms of the equation.
  const SteadyProblem problem(model, {parameters.begin(), parameters.end()},
                              SteadyProblem::no_parameter);
  std::vector<double> usual(model.size() + 1);
  for (int k = 0; k < model.size(); ++k) usual[k] = history(k, 0) != 0 ? history(k, 0) : 0.1;
  std::vector<double> terms(model.size());
  for (const LinearTerm& term : problem.linearize(usual).terms) {
    terms[term.equation] += std::abs(term.coefficient * usual[term.component]);
  }
  std::vector<bool> dies(model.size(), true);
  for (bool has_dropped = true; std::exchange(has_dropped, false);) {
    std::vector<double> state = usual;
    // Not quite 0, where a ratio of two of them would have no value.
    for (int k = 0; k < model.size(); ++k) state[k] *= dies[k] ? 1e-30 : 1;
    const std::vector<double> g = problem.linearize(state).g;
    for (int k = 0; k < g.size(); ++k) {
      if (!dies[k] || std::abs(g[k]) <= small_inflow * terms[k]) continue;
      dies[k] = false;
      has_dropped = true;
    }
  }
  return dies;
}

// The peaks of the candidates that keep their sign until one of them is deep; empty if none gets
// so.
std::vector<double> peaks_before_fall(const Model& model, std::span<const double> parameters,
                                      const InitialHistory& history, std::vector<bool> candidates) {
  std::vector<double> peaks(model.size());
  bool has_fallen = false;
  simulate_briefly(model, parameters, history, [&](const std::vector<double>& y) {
    for (std::size_t k = 0; k < y.size(); ++k) {
      if (!candidates[k]) continue;
      if (std::abs(y[k]) > std::abs(peaks[k]) && y[k] * peaks[k] >= 0) peaks[k] = y[k];
      const double share = y[k] / peaks[k];
      has_fallen = has_fallen || std::abs(share) < deep_trough;
      if (!(share < -deep_trough)) continue;
      candidates[k] = false;
      peaks[k] = 0;
    }
    return !has_fallen && std::ranges::count(candidates, true) > 0;
  });
  return has_fallen ? peaks : std::vector<double>();
}

// Follows a logarithm, and keeps the largest fall that a rise has undone.
class Recovery {
 public:
  void see(double u) {
    largest_ = std::max(largest_, std::min(u, highest_) - lowest_);
    lowest_ = u > highest_ ? u : std::min(lowest_, u);
    highest_ = std::max(highest_, u);
    last_ = u;
  }
  bool exceeds(double factor) const { return largest_ > std::log(factor); }
  // Whether even its largest rise would leave it deep below its peak, at u = 0.
  bool has_vanished() const { return last_ + largest_ < std::log(deep_trough); }

 private:
  double highest_ = -HUGE_VAL;
  double lowest_ = HUGE_VAL;  // Since the highest.
  double largest_ = 0;
  double last_ = 0;
};

std::vector<Recovery> follow_logarithms(const std::shared_ptr<const Model>& model,
                                        const std::vector<double>& peaks,
                                        std::span<const double> parameters,
                                        const InitialHistory& history) {
  std::vector<Recovery> recoveries(peaks.size());
  simulate_briefly(*with_logarithms(model, peaks), parameters, in_logarithms(history, peaks),
                   [&](const std::vector<double>& u) {
                     for (std::size_t k = 0; k < u.size(); ++k) {
                       if (peaks[k] != 0) recoveries[k].see(u[k]);
                     }
                     return true;
                   });
  return recoveries;
}

// One state at t = 0, and another throughout the past.
class JumpingHistory final : public History<double> {
 public:
  JumpingHistory(std::span<const double> past, std::span<const double> present)
      : past_(past), present_(present) {}

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (std::size_t c = 0; c < components.size(); ++c) {
      for (std::size_t i = 0; i < times.size(); ++i) {
        values[c][i] = (times[i] == 0 ? present_ : past_)[components[c]];
        if (!slopes.empty()) slopes[c][i] = 0;
      }
    }
  }
  void append_cuts(double /*from*/, double /*to*/, std::vector<double>& /*cuts*/) const override {}
  int degree() const override { return 0; }
  double time_scale() const override { return 1; }

 private:
  std::span<const double> past_, present_;
};

// G_k where y_k has just jumped from its value in `state` to this one. NaN if it has no value.
double rate_after_jump(const Model& model, std::span<const double> parameters,
                       const std::vector<double>& state, int k, double value) {
  std::vector<double> present = state;
  present[k] = value;
  const double now = 0;
  std::vector<double> g(state.size());
  try {
    model.evaluate({JumpingHistory(state, present), {&now, 1}, parameters}, g);
  } catch (const RunError&) {
    return NAN;
  }
  return g[k];
}

}  // namespace

bool dies_out(const std::shared_ptr<const Model>& model, const std::vector<double>& peaks,
              std::span<const double> parameters, const InitialHistory& history) {
  return std::ranges::any_of(follow_logarithms(model, peaks, parameters, history),
                             &Recovery::has_vanished);
}

// A level that the variable cannot cross makes its equation vanish whatever the others do. If the
// variable would leave it again, the simulation sticks there by its errors alone.
std::optional<LevelTrough> level_trough(const Model& model, std::span<const double> parameters,
                                        const InitialHistory& history) {
  constexpr double nudge = 1e-3;      // Of the range.
  constexpr double stillness = 1e-8;  // Of the range, in one step.
  std::vector<ValueRange> ranges;
  std::vector<double> last;
  std::optional<LevelTrough> found;
  std::vector<bool> is_tried(model.size());
  simulate_briefly(model, parameters, history, [&](const std::vector<double>& y) {
    for (int k = 0; k < y.size(); ++k) {
      if (last.empty()) ranges.push_back({y[k], y[k]});
      ranges[k].include(y[k]);
    }
    for (int k = 0; k < last.size() && !found; ++k) {
      const double range = ranges[k].width();
      const bool is_still = std::abs(y[k] - last[k]) < stillness * range;
      if (is_tried[k] || !is_still || model.signature().algebraic[k]) continue;
      std::vector<double> middle;
      middle.reserve(ranges.size());
      for (const ValueRange& of : ranges) middle.push_back(0.6 * of.low + 0.4 * of.high);
      const double step = std::copysign(nudge * range, middle[k] - y[k]);
      const auto rate = [&](const std::vector<double>& state, double offset) {
        return rate_after_jump(model, parameters, state, k, y[k] + offset);
      };
      is_tried[k] = !(std::abs(rate(middle, 0)) < nudge * std::abs(rate(middle, step)));
      if (is_tried[k] || !((rate(y, step) - rate(y, 0)) / step > 0)) continue;
      found = LevelTrough{k, std::abs(y[k]) < nudge * nudge * range ? 0 : y[k], step > 0, 0};
    }
    last = y;
    return !found;
  });
  return found;
}

std::vector<double> trough_peaks(const std::shared_ptr<const Model>& model,
                                 std::span<const double> parameters,
                                 const InitialHistory& history) {
  const std::vector<bool> candidates = can_die_out(*model, parameters, history);
  if (std::ranges::count(candidates, true) == 0) return {};
  std::vector<double> peaks = peaks_before_fall(*model, parameters, history, candidates);
  if (peaks.empty()) return {};

  const std::vector<Recovery> recoveries = follow_logarithms(model, peaks, parameters, history);
  bool is_any_deep = false;
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    const Recovery& recovery = recoveries[k];
    if (recovery.has_vanished() || !recovery.exceeds(1 / std::sqrt(deep_trough))) peaks[k] = 0;
    is_any_deep = is_any_deep || (peaks[k] != 0 && recovery.exceeds(1 / deep_trough));
  }
  return is_any_deep ? peaks : std::vector<double>();
}

}  // namespace ddesem
