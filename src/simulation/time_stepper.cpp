#include "ddesem/detail/simulation/time_stepper.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

TimeStepper::TimeStepper(const Model& model, std::span<const double> parameters,
                         const InitialHistory& history, WorkMeter& meter)
    : model_(&model), path_(model.size(), history, meter), step_(model, parameters, path_, meter) {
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
  next_width_ = usual_width_ = 1e-6 * path_.time_scale();
}

void TimeStepper::advance() {
  const double start = path_.end();
  const double shortest = 1e-14 * (start > 0 ? start : 1e-10 * path_.time_scale());
  double width = std::max(next_width_, 4 * shortest);
  for (bool first_try = true;; first_try = false) {
    path_.add_step(start + width);
    const StepResult result = step_.solve(extents_);
    const bool usable =
        result.kind == StepResult::Kind::solved && result.reach.shortest >= -1e-7 * longest_delay_;
    const double ideal = usable ? 0.8 * std::pow(result.error, -1.0 / Trajectory::piece_degree) : 0;
    // No step resolves a jump, or a variable that leaves 0 with a kink, but a tiny one does no
    // harm.
    const bool tiny = width < std::max(1e-7 * usual_width_, start > 0 ? 100 * shortest : 0);
    if (usable && (result.error <= 1 || (tiny && width < 1e-3 * usual_width_))) {
      next_width_ = width * std::clamp(ideal, result.error <= 1 ? 0.5 : 2.0, first_try ? 6.0 : 2.0);
      accept(result, width);
      return;
    }
    path_.remove_last_step();
    width *= usable ? std::clamp(ideal, 0.1, first_try ? 0.8 : 0.3) : 0.3;
    if (width < shortest) fail(result);
  }
}

void TimeStepper::accept(const StepResult& result, double width) {
  usual_width_ = std::max(0.9 * usual_width_, width);
  longest_delay_ = std::max(longest_delay_, result.reach.longest);
  for (int k = 0; k < extents_.size(); ++k) {
    const double value = path_.value(k, path_.end());
    extents_[k].include(value);
    if (std::abs(value) > 1e30 * first_sizes_[k]) report_blow_up(k);
  }
}

void TimeStepper::focus_on(double from) {
  for (int k = 0; k < extents_.size(); ++k) {
    extents_[k] = path_.extent(k, from, path_.end());
    earlier_sizes_[k] = std::abs(path_.value(k, from));
  }
  path_.forget_before(std::min(from, path_.end() - 4 * longest_delay_));
}

void TimeStepper::report_blow_up(int component) const {
  throw StepFailure(
      SimulationOutcome::Kind::unbounded,
      "the simulated solution blows up: " + model_->signature().variables[component] +
          " grows without bound, and is " + to_text(path_.value(component, path_.end())) +
          " at t = " + to_text(path_.end()),
      "Try another [start] history or other parameter values; an unstable orbit needs "
      "[start] from = hopf or from = file");
}

void TimeStepper::fail(const StepResult& result) const {
  std::vector<double> state(extents_.size());
  for (int k = 0; k < state.size(); ++k) state[k] = path_.value(k, path_.end());
  const std::string where =
      " at t = " + to_text(path_.end()) + ", where " + describe_state(model_->signature(), state);
  // Near a singularity the steps shrink to nothing while a variable runs away ever faster.
  // One that grows steadily drowns the delays in rounding errors in the end.
  for (int k = 0; k < state.size() && path_.steps() > 0; ++k) {
    const double growth = path_.slope(k, path_.end()) * path_.end() / state[k];
    const double gain = std::abs(state[k]) / earlier_sizes_[k];
    const bool huge = std::abs(state[k]) > 1e12 * first_sizes_[k];
    if ((growth > 1e8 && gain > 10) || (huge && gain > 1.5)) report_blow_up(k);
  }
  std::string cause =
      "the simulation cannot go on, as the equations are singular or have no solution";
  if (result.kind == StepResult::Kind::solved && result.reach.shortest < 0) {
    cause = "the simulated solution meets a negative delay";
  } else if (result.kind == StepResult::Kind::not_finite) {
    cause = "the right-hand side of the simulation is not finite";
  }
  throw StepFailure(SimulationOutcome::Kind::failed, cause + where,
                    "Try another [start] history or other parameter values");
}

}  // namespace ddesem
