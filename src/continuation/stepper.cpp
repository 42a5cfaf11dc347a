#include "ddesem/detail/continuation/stepper.hpp"

#include <algorithm>
#include <utility>

#include "trial_step.hpp"

namespace ddesem::engine {

Stepper::Stepper(const DefiningSystem& system, Node first, const StepSettings& settings)
    : settings_(settings), node_(std::move(first)), length_(normalize(system)) {
  const double rate = node_.tangent.back() / system.parameter_unit();
  if (std::abs(rate) > settings_.resting_rate) heading_ = rate > 0 ? 1 : -1;
}

double Stepper::normalize(const DefiningSystem& system) {
  const double length = std::sqrt(system.product(node_.tangent, node_.tangent));
  for (double& entry : node_.tangent) entry /= length;
  return length;
}

std::optional<Step> Stepper::step(DefiningSystem& system, double longest) {
  int failures = 0;
  bool has_refined = false;
  for (double length = std::min({length_, longest, system.longest_step(node_)});
       length > settings_.shortest || failures == 0; length /= settings_.shortening, ++failures) {
    TrialStep trial(system, settings_, node_, length);
    const TrialStep::Verdict verdict = trial.judge(bend_);
    if (verdict == TrialStep::Verdict::good) {
      const double factor = std::sqrt(settings_.wanted_correction / trial.correction());
      const int heading = trial.stop_at_turn(heading_);
      trial.stop_at_ending();
      const double bend = trial.bend_at(1);
      Step step = std::move(trial).result();
      if (step.length == 0) return step;
      if (Node next = step.to; system.adopt(next)) {
        node_ = std::move(next);
        heading_ = heading;
        step.speed = normalize(system);
        bend_ = bend / (step.speed * step.speed);
        const double wanted = length * std::clamp(factor, 1 / settings_.growth, settings_.growth);
        length_ = std::min(wanted * step.speed, settings_.longest);
        return step;
      }
    }
    // A gap between two curves may be no more than an error of the discretisation.
    const bool is_suspect =
        verdict == TrialStep::Verdict::jumped || failures >= settings_.failures_before_refining;
    if (is_suspect && !std::exchange(has_refined, true)) system.refine(node_);
  }
  return std::nullopt;
}

}  // namespace ddesem::engine
