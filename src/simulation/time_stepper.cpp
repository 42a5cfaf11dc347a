#include "ddesem/detail/simulation/time_stepper.hpp"

#include <algorithm>
#include <cmath>

namespace ddesem {
namespace {

// Of the longest delay. The first step is short, as a history rarely fits the equations.
constexpr double first_width = 1e-6;
// A step below this share of the time is lost in its rounding. At t = 0, `start_time` of the
// longest delay stands for the time.
constexpr double shortest_width = 1e-14;
constexpr double start_time = 1e-10;
// A step is first tried at least this many times as long, so that it can be cut once.
constexpr double room_to_cut = 4;
// Of the longest delay: a delay that touches 0 may come out negative by the error of the steps.
constexpr double delay_error = 1e-7;
// The share of the width that would just meet the tolerance, so that few steps are rejected.
constexpr double width_safety = 0.8;
// Bounds on the ratio of successive widths, as the estimate of the error holds only nearby. After a
// rejection a kink is likely, and the width grows slowly and falls fast.
constexpr double greatest_growth = 6;
constexpr double cautious_growth = 2;
constexpr double least_ratio = 0.5;
constexpr double deepest_cut = 0.1;
constexpr double firm_cut = 0.3;
// No step resolves a jump, or a variable that leaves 0 with a kink. One is taken in spite of its
// error if it is this share of the usual width, or else `rounded_width` of it and near the
// shortest.
constexpr double harmless_width = 1e-7;
constexpr double rounded_width = 1e-3;
constexpr double near_shortest = 100;
// The usual width fades by this factor with each step, so it outlasts the approach to a jump.
constexpr double width_memory = 0.9;
// The path is kept for this many longest delays, as a state-dependent one may still grow.
constexpr double delays_kept = 4;

// A variable has blown up once it is this many times its first size.
constexpr double blown_up = 1e30;

}  // namespace

void scale_to_longest_delay(Trajectory& path, const Model& model,
                            std::span<const double> parameters) {
  const double now = 0;
  std::vector<double> g(model.size());
  const double reach = in_model([&] {
                         return model.evaluate({path, {&now, 1}, parameters}, g);
                       }).longest;
  if (reach > 0 && std::isfinite(reach)) path.set_time_scale(reach);
}

TimeStepper::TimeStepper(const Model& model, std::span<const double> parameters,
                         const InitialHistory& history, WorkMeter& meter)
    : path_(model.size(), history, meter),
      step_(model, parameters, path_, meter),
      watch_(model, parameters, path_) {
  for (int k = 0; k < model.size(); ++k) {
    const double value = path_.value(k, 0);
    extents_.push_back({value, value});
  }
  scale_to_longest_delay(path_, model, parameters);
  next_width_ = usual_width_ = first_width * path_.time_scale();
}

void TimeStepper::advance() {
  const double start = path_.end();
  const double shortest = shortest_width * (start > 0 ? start : start_time * path_.time_scale());
  double width = std::max(next_width_, room_to_cut * shortest);
  for (bool first_try = true;; first_try = false) {
    path_.add_step(start + width);
    const StepResult result = step_.solve(extents_);
    const bool usable = result.kind == StepResult::Kind::solved &&
                        result.reach.shortest >= -delay_error * longest_delay_;
    const double ideal =
        usable ? width_safety * std::pow(result.error, -1.0 / Trajectory::piece_degree) : 0;
    const bool tiny =
        width < std::max(harmless_width * usual_width_, start > 0 ? near_shortest * shortest : 0);
    if (usable && (result.error <= 1 || (tiny && width < rounded_width * usual_width_))) {
      next_width_ = width * std::clamp(ideal, result.error <= 1 ? least_ratio : cautious_growth,
                                       first_try ? greatest_growth : cautious_growth);
      accept(result, width);
      return;
    }
    path_.remove_last_step();
    width *=
        usable ? std::clamp(ideal, deepest_cut, first_try ? width_safety : firm_cut) : firm_cut;
    if (width < shortest) watch_.fail(result);
  }
}

void TimeStepper::accept(const StepResult& result, double width) {
  usual_width_ = std::max(width_memory * usual_width_, width);
  longest_delay_ = std::max(longest_delay_, result.reach.longest);
  for (int k = 0; k < extents_.size(); ++k) {
    const double value = path_.value(k, path_.end());
    extents_[k].include(value);
    if (std::abs(value) > blown_up * watch_.first_size(k)) watch_.report_blow_up(k);
  }
}

void TimeStepper::focus_on(double from) {
  for (int k = 0; k < extents_.size(); ++k) extents_[k] = path_.extent(k, from, path_.end());
  watch_.measure_gains_from(from);
  path_.forget_before(std::min(from, path_.end() - delays_kept * longest_delay_));
}

}  // namespace ddesem
