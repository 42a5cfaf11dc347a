#include "ddesem/detail/simulation/failure_watch.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {
namespace {

// When the steps fail, a variable has blown up if it has gained `singular_gain` of late and its
// relative growth per time elapsed is `singular_growth`, as near a pole. Or it is `huge_size` times
// its first size and has gained `steady_gain`: it then drowns the other terms and the delays in
// rounding errors.
constexpr double singular_growth = 1e8;
constexpr double singular_gain = 10;
constexpr double huge_size = 1e12;
constexpr double steady_gain = 1.5;

}  // namespace

FailureWatch::FailureWatch(const Model& model, std::span<const double> parameters,
                           const Trajectory& path)
    : model_(&model), parameters_(parameters), path_(&path) {
  for (int k = 0; k < model.size(); ++k) {
    const double value = path.value(k, 0);
    if (!std::isfinite(value)) throw bad_history(model.signature().variables[k], 0);
    first_sizes_.push_back(std::max(std::abs(value), 1.0));
    earlier_sizes_.push_back(std::abs(value));
  }
}

StepFailure bad_history(const std::string& variable, double time) {
  return {SimulationOutcome::Kind::failed,
          "the history of " + variable + " is not finite at t = " + to_text(time),
          "Mend [start] history"};
}

void FailureWatch::measure_gains_from(double time) {
  for (int k = 0; k < earlier_sizes_.size(); ++k) {
    earlier_sizes_[k] = std::abs(path_->value(k, time));
  }
}

void FailureWatch::report_blow_up(int component) const {
  throw StepFailure(
      SimulationOutcome::Kind::unbounded,
      "the simulated solution blows up: " + model_->signature().variables[component] +
          (path_->value(component, path_->end()) > 0 ? " grows" : " falls") +
          " without bound, and is " + to_text(path_->value(component, path_->end())) +
          " at t = " + to_text(path_->end()),
      "Try another [start] history or other parameter values; an unstable orbit needs "
      "[start] from = hopf or from = file");
}

void FailureWatch::fail(const StepResult& result) const {
  for (int k = 0; k < first_sizes_.size() && path_->steps() > 0; ++k) {
    const double value = path_->value(k, path_->end());
    const double growth = path_->slope(k, path_->end()) * path_->end() / value;
    const double gain = std::abs(value) / earlier_sizes_[k];
    const bool huge = std::abs(value) > huge_size * first_sizes_[k];
    if ((growth > singular_growth && gain > singular_gain) || (huge && gain > steady_gain))
      report_blow_up(k);
  }
  report_obstacle(result);
}

void FailureWatch::report_obstacle(const StepResult& result) const {
  std::vector<double> state(first_sizes_.size());
  for (int k = 0; k < state.size(); ++k) state[k] = path_->value(k, path_->end());
  const std::string where =
      " at t = " + to_text(path_->end()) + ", where " + describe_state(model_->signature(), state);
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
  const std::array times{std::max(path_->times().front(), path_->end() / 2), path_->end()};
  throw StepFailure(SimulationOutcome::Kind::failed,
                    cause + where + failing_term(*model_, {*path_, times, parameters_}), advice);
}

}  // namespace ddesem
