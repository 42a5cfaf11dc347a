#include "ddesem/detail/simulation/time_stepper.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/support/error.hpp"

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
// When the steps fail, it has too if it has gained `singular_gain` of late and its relative growth
// per time elapsed is `singular_growth`, as near a pole. Or it is `huge_size` times its first size
// and has gained `steady_gain`: it then drowns the other terms and the delays in rounding errors.
constexpr double singular_growth = 1e8;
constexpr double singular_gain = 10;
constexpr double huge_size = 1e12;
constexpr double steady_gain = 1.5;

}  // namespace

TimeStepper::TimeStepper(const Model& model, std::span<const double> parameters,
                         const InitialHistory& history, WorkMeter& meter)
    : model_(&model),
      parameters_(parameters),
      path_(model.size(), history, meter),
      step_(model, parameters, path_, meter) {
  for (int k = 0; k < model.size(); ++k) {
    const double value = path_.value(k, 0);
    if (!std::isfinite(value)) {
      throw StepFailure(
          SimulationOutcome::Kind::failed,
          "the history of " + model.signature().variables[k] + " is not finite at t = 0",
          "Mend [start] history");
    }
    extents_.push_back({value, value});
    first_sizes_.push_back(std::max(std::abs(value), 1.0));
    earlier_sizes_.push_back(std::abs(value));
  }
  const double now = 0;
  std::vector<double> g(model.size());
  const double reach = in_model([&] {
                         return model.evaluate({path_, {&now, 1}, parameters}, g);
                       }).longest;
  if (reach > 0 && std::isfinite(reach)) path_.set_time_scale(reach);
  next_width_ = usual_width_ = first_width * path_.time_scale();
}

TimeStepper::TimeStepper(const Model& model, std::span<const double> parameters,
                         const InitialHistory& history, WorkMeter& meter, double tolerance)
    : TimeStepper(model, parameters, history, meter) {
  step_.set_tolerance(tolerance);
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
    if (width < shortest) fail(result);
  }
}

void TimeStepper::accept(const StepResult& result, double width) {
  usual_width_ = std::max(width_memory * usual_width_, width);
  longest_delay_ = std::max(longest_delay_, result.reach.longest);
  for (int k = 0; k < extents_.size(); ++k) {
    const double value = path_.value(k, path_.end());
    extents_[k].include(value);
    if (std::abs(value) > blown_up * first_sizes_[k]) report_blow_up(k);
  }
}

void TimeStepper::focus_on(double from) {
  for (int k = 0; k < extents_.size(); ++k) {
    extents_[k] = path_.extent(k, from, path_.end());
    earlier_sizes_[k] = std::abs(path_.value(k, from));
  }
  path_.forget_before(std::min(from, path_.end() - delays_kept * longest_delay_));
}

void TimeStepper::report_blow_up(int component) const {
  throw StepFailure(
      SimulationOutcome::Kind::unbounded,
      "the simulated solution blows up: " + model_->signature().variables[component] +
          (path_.value(component, path_.end()) > 0 ? " grows" : " falls") +
          " without bound, and is " + to_text(path_.value(component, path_.end())) +
          " at t = " + to_text(path_.end()),
      "Try another [start] history or other parameter values; an unstable orbit needs "
      "[start] from = hopf or from = file");
}

void TimeStepper::fail(const StepResult& result) const {
  std::vector<double> state(extents_.size());
  for (int k = 0; k < state.size(); ++k) state[k] = path_.value(k, path_.end());
  const std::string where =
      " at t = " + to_text(path_.end()) + ", where " + describe_state(model_->signature(), state);
  for (int k = 0; k < state.size() && path_.steps() > 0; ++k) {
    const double growth = path_.slope(k, path_.end()) * path_.end() / state[k];
    const double gain = std::abs(state[k]) / earlier_sizes_[k];
    const bool huge = std::abs(state[k]) > huge_size * first_sizes_[k];
    if ((growth > singular_growth && gain > singular_gain) || (huge && gain > steady_gain))
      report_blow_up(k);
  }
  const std::string advice = "Try another [start] history or other parameter values";
  std::string cause =
      "the simulation cannot go on, as the equations are singular or have no solution";
  if (result.kind == StepResult::Kind::solved && result.reach.shortest < 0) {
    throw StepFailure(SimulationOutcome::Kind::failed,
                      "the simulated solution meets a negative delay" + where, advice);
  }
  if (result.kind == StepResult::Kind::not_finite) {
    cause = "the right-hand side of the simulation is not finite";
  }
  // The earlier time gives the scale against which a term has come to its edge.
  const std::array times{std::max(path_.times().front(), path_.end() / 2), path_.end()};
  throw StepFailure(SimulationOutcome::Kind::failed,
                    cause + where + failing_term(*model_, {path_, times, parameters_}), advice);
}

}  // namespace ddesem
