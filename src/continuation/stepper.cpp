#include "ddesem/detail/continuation/stepper.hpp"

#include <algorithm>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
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

// The vector is kept if the system took the node as it was. Its part along the tangent only changes
// the length of the next step, and is dropped.
void Stepper::keep_bend(const DefiningSystem& system, const Step& step, Bend bend) {
  const double factor = 1 / (step.speed * step.speed);
  bend_ = {factor * bend.size};
  if (!settings_.predicts_bend || node_.state != step.to.state) return;
  Coordinates change = node_.tangent;
  const std::size_t size = change.size();
  add_multiple(size, -1 / step.speed, step.to.tangent.data(), change.data());
  if (system.largest(change) > settings_.wanted_correction) return;
  bend_.vector = std::move(bend.vector);
  double* vector = bend_.vector.data();
  add_multiple(size, -system.product(bend_.vector, node_.tangent), node_.tangent.data(), vector);
  set_multiple(size, factor, vector, vector);
}

std::optional<Step> Stepper::step(DefiningSystem& system, double longest) {
  int failures = 0;
  bool has_refined = false;
  for (double length = std::min({length_, longest, system.longest_step(node_)});
       length > settings_.shortest || failures == 0; length /= settings_.shortening, ++failures) {
    TrialStep trial(system, settings_, node_, bend_, length);
    const TrialStep::Verdict verdict = trial.judge();
    if (verdict == TrialStep::Verdict::good) {
      const double factor = trial.advised_factor();
      const int heading = trial.stop_at_turn(heading_);
      trial.stop_at_ending();
      Bend bend = trial.bend_at(1);
      Step step = std::move(trial).result();
      if (step.length == 0) return step;
      if (Node next = step.to; system.adopt(next)) {
        node_ = std::move(next);
        heading_ = heading;
        step.speed = normalize(system);
        keep_bend(system, step, std::move(bend));
        const double wanted = length * std::clamp(factor, 1 / settings_.growth, settings_.growth);
        length_ = std::min(wanted * step.speed, settings_.longest);
        return step;
      }
    }
    bend_.vector.clear();
    // A gap between two curves may be no more than an error of the discretisation.
    const bool is_suspect =
        verdict == TrialStep::Verdict::jumped || failures >= settings_.failures_before_refining;
    if (is_suspect && !std::exchange(has_refined, true)) system.refine(node_);
  }
  return std::nullopt;
}

}  // namespace ddesem::engine
