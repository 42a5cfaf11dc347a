#include "series_stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "ddesem/detail/simulation/time_stepper.hpp"

namespace ddesem::radau {
namespace {

// Of the tolerance of the series, for one step. It leaves room for the errors to add up.
constexpr double step_share = 0.03;

// Of the longest delay. The first step is short, as a history rarely fits the equations.
constexpr double opening_width = 1e-6;
// A step below this share of the time is lost in its rounding. At t = 0, `opening_time` of the
// longest delay stands for the time.
constexpr double finest_width = 1e-14;
constexpr double opening_time = 1e-10;

// The share of the width that would just meet the tolerance, so that few steps are rejected.
constexpr double aimed_share = 0.8;
// Where that width is falling, it is expected to fall on, and this share of the forecast is a
// bound.
constexpr double forecast_share = 0.9;
// Bounds on the ratio of successive widths, as the estimate of the error holds only nearby. After a
// rejection a kink is likely, and the width grows slowly and falls fast.
constexpr double fastest_growth = 6;
constexpr double wary_growth = 2;
constexpr double fastest_fall = 0.5;
constexpr double sharpest_cut = 0.1;
constexpr double repeated_cut = 0.3;
// Factors are worth more than a change of width between these ratios.
constexpr double forgone_fall = 0.9;
constexpr double forgone_growth = 1.3;

// A smooth solution seldom misses the tolerance by this factor, so a kink is looked for.
constexpr double kink_error = 10;
// Of the tolerance times the usual width: how closely a kink is located.
constexpr double kink_accuracy = 0.1;
// A step is cut at a kink at most so often; two or three times locate one.
constexpr int most_kink_cuts = 8;

// A pulse in the past must not slip between the stages. So a delayed time passes at most so many
// earlier steps in one step, and takes at least so many steps to cross the history.
constexpr std::size_t most_steps_passed = 5;
constexpr double steps_through_history = 16;
// Of the longest delay. A shorter one counts as this long there, so that one near 0 stalls nothing.
constexpr double slight_delay = 1e-2;

// Nor must a pulse that a clock sets off, of which a solution at rest gives no warning. So while
// there is a clock, a step is at most this share of the time.
constexpr double clocked_share = 0.01;

// No step resolves a jump, or a variable that leaves 0 with a kink. One is taken in spite of its
// error if it is `negligible_width` of the usual width, or else `slight_width` of it and the
// finest.
constexpr double negligible_width = 1e-12;
constexpr double slight_width = 1e-3;
// The usual width fades by this factor with each step, so it outlasts the approach to a jump.
constexpr double usual_fading = 0.9;

// A variable has blown up once it is this many times its first size, where its square overflows.
constexpr double overflowing_gain = 1e150;
// It has met a pole if the steps are down to `pole_width` of the time, and its relative growth per
// time elapsed has risen for `pole_steps` steps to `pole_growth`. That of a variable that leaves 0
// falls, and that of one which stays bounded is less.
constexpr double pole_width = 1e-12;
constexpr double pole_growth = 1e9;
constexpr int pole_steps = 6;
// Of its logarithm: a variable that was lost to underflow and grows so much is not dying out. It is
// still negligible then.
constexpr double greatest_regrowth = 100;

// An integral may fail only for a wild iterate. Such failures are slow, so few are borne in a step.
constexpr int most_refusals = 4;

[[noreturn]] void report_regrowth(const std::string& name, double time) {
  throw NumericalError(name + " has fallen too low for double precision, and grows again at t = " +
                       to_text(time) + "; write its equation for log(" + name + ")");
}

// The ratio of widths that would just meet the tolerance.
double ideal_growth(double error) {
  return std::pow(error, -1.0 / stages);
}

Trajectory& with_time_scale(Trajectory& path, const Model& model,
                            std::span<const double> parameters) {
  scale_to_longest_delay(path, model, parameters);
  return path;
}

}  // namespace

SeriesStepper::SeriesStepper(const Model& model, std::span<const double> parameters,
                             const InitialHistory& history, double tolerance)
    : signature_(&model.signature()),
      tolerance_(step_share * tolerance),
      path_(model.size(), history, meter_),
      watch_(model, parameters, path_),
      kinks_(model, parameters, with_time_scale(path_, model, parameters)),
      step_(model, parameters, path_, meter_, tolerance_),
      next_width_(opening_width * path_.time_scale()),
      usual_width_(next_width_) {}

double SeriesStepper::widest_step() const {
  const std::span<const double> ends = path_.times();
  double widest = std::numeric_limits<double>::infinity();
  // Until the delays have passed, a constant history makes any variable look like a clock.
  if (step_.has_clock() && path_.end() > longest_delay_) widest = clocked_share * path_.end();
  for (const double time : kinks_.delayed_times()) {
    if (time < 0) {
      const double delay = std::max(path_.end() - time, slight_delay * path_.time_scale());
      widest = std::min(widest, delay / steps_through_history);
    } else if (path_.steps() > most_steps_passed) {
      const std::size_t last = path_.step_at(time) + most_steps_passed;
      if (last < ends.size()) widest = std::min(widest, ends[last] - time);
    }
  }
  return widest;
}

StepResult SeriesStepper::solve_step() {
  try {
    return step_.solve();
  } catch (const NumericalError& error) {
    if (++refusals_ <= most_refusals) return {StepResult::Kind::not_converged, 0, {}};
    throw NumericalError("the simulation cannot go on at t = " +
                         to_text(path_.times()[path_.steps() - 1]) + ", as " + error.what());
  }
}

SeriesStepper::Trial SeriesStepper::try_step(double end, bool seeks_kinks) {
  path_.add_step(end);
  Trial trial{solve_step()};
  StepResult& result = trial.result;
  // A delay that touches 0 may come out negative by the error of the steps.
  trial.usable = result.kind == StepResult::Kind::solved &&
                 result.reach.shortest >= -tolerance_ * longest_delay_;
  if (!trial.usable) return trial;
  if (seeks_kinks && !kinks_.has_constant_delays()) {
    trial.kink = kinks_.find(end, CarriedKinks::Search::young);
    if (trial.kink) return trial;
  }
  const bool on_kink = kinks_.starts_on_kink();
  result.error = step_.error(on_kink);
  if (seeks_kinks && result.error > kink_error) {
    trial.kink = kinks_.find(end, CarriedKinks::Search::all);
    if (kinks_.starts_on_kink() == on_kink) return trial;
    result.error = step_.error(true);
    if (result.error <= 1) trial.kink.reset();
  }
  return trial;
}

// A step that `is_cut` for a reason other than its error says little about the next.
void SeriesStepper::plan_next_width(double width, double error, bool is_cut, bool was_rejected) {
  const double ideal = ideal_growth(error);
  double growth = aimed_share * ideal;
  if (last_ideal_ > 0 && !is_cut) {
    growth = std::min(growth, forecast_share * ideal * (ideal * width / last_ideal_));
  }
  last_ideal_ = is_cut || ideal > fastest_growth ? 0 : ideal * width;
  growth = std::clamp(growth, error <= 1 ? fastest_fall : wary_growth,
                      was_rejected ? wary_growth : fastest_growth);
  if (step_.has_factors() && growth > forgone_fall && growth < forgone_growth) growth = 1;
  next_width_ = is_cut && growth > 1 ? std::max(next_width_, width * growth) : width * growth;
}

void SeriesStepper::advance() {
  const double start = path_.end();
  const double finest = finest_width * (start > 0 ? start : opening_time * path_.time_scale());
  double end = start + std::max(std::min(next_width_, widest_step()), finest);
  if (kinks_.has_constant_delays())
    end = kinks_.find(end, CarriedKinks::Search::young).value_or(end);
  bool is_cut = end < start + next_width_;
  bool was_rejected = false;
  for (int cuts = 0;;) {
    const double width = end - start;
    const Trial trial = try_step(end, cuts < most_kink_cuts);
    const double error = trial.result.error;
    const bool is_finest = width < 2 * finest;
    const bool forced = width < (is_finest ? slight_width : negligible_width) * usual_width_;
    if (trial.usable && !trial.kink && (error <= 1 || forced)) {
      plan_next_width(width, error, is_cut, was_rejected);
      accept(trial.result, width);
      return;
    }
    path_.remove_last_step();
    is_cut = trial.kink.has_value();
    if (trial.kink) {
      end = *trial.kink;
      ++cuts;
      continue;
    }
    if (is_finest && was_rejected) watch_.report_obstacle(trial.result);
    const double cut = trial.usable ? std::clamp(aimed_share * ideal_growth(error), sharpest_cut,
                                                 was_rejected ? repeated_cut : aimed_share)
                                    : repeated_cut;
    end = start + std::max(cut * width, finest);
    was_rejected = true;
  }
}

void SeriesStepper::accept(const StepResult& result, double width) {
  step_.accept();
  refusals_ = 0;
  usual_width_ = std::max(usual_fading * usual_width_, width);
  kinks_.move_to(path_.end(), kink_accuracy * tolerance_ * usual_width_);
  longest_delay_ = std::max(longest_delay_, result.reach.longest);
  check_growth(width);
}

void SeriesStepper::check_growth(double width) const {
  const std::span<const double> state = step_.state();
  const double now = path_.end();
  for (int k = 0; k < state.size(); ++k) {
    const Surge surge = step_.surge(k);
    const bool at_pole =
        width < pole_width * now && surge.steps >= pole_steps && surge.rate * now > pole_growth;
    if (at_pole || std::abs(state[k]) > overflowing_gain * watch_.first_size(k)) {
      watch_.report_blow_up(k);
    }
    if (step_.regrowth(k) > greatest_regrowth) {
      report_regrowth(signature_->variables[k], now - width);
    }
  }
}

void SeriesStepper::forget_before(double time) {
  path_.forget_before(time);
  kinks_.forget_before(time);
}

}  // namespace ddesem::radau
