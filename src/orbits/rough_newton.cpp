// An equilibrium solves the equations F = 0 for every period, and draws in any guess that is too
// small. Newton's method for F / A, where A is the distance from the equilibrium, does not see it.
// Its step is that for F, divided by 1 + the relative change of A along that step.
#include "rough_newton.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Lengths are max norms of the scaled unknowns.
struct RoughSettings {
  int most_steps = 40;
  // A step changes the shape by no more than the first, the period by no more than the second share
  // and the size by no more than the factor. Beyond that the linearisation means little.
  double longest_step = 0.3;
  double period_change = 0.1;
  double size_factor = 1.4;
  // From a step this short on, Newton's method converges by itself.
  double short_step = 3e-3;
  // A step is only tried over this length, at which the model can still be evaluated.
  double trial_length = 1e-4;
};
constexpr RoughSettings rough_settings;

// None if the model or the Jacobian fails at the orbit.
std::optional<Orbit> newton_step(Corrector& corrector, const Orbit& orbit, const Closure& closure) {
  Orbit step = orbit;
  try {
    const NewtonReport report = corrector.correct(
        step, closure, {.most_iterations = 1, .longest_step = rough_settings.trial_length});
    if (report.iterations == 0 || !std::isfinite(report.first_step)) return std::nullopt;
    add_multiple(step, -1, orbit);
    return multiple(std::max(1.0, report.first_step / rough_settings.trial_length),
                    std::move(step));
  } catch (const NumericalError&) {
    return std::nullopt;
  }
}

Orbit offset_from(std::span<const double> equilibrium, const Orbit& orbit) {
  Orbit offset{orbit.profile, 0, std::vector<double>(orbit.parameters.size())};
  for (int k = 0; k < offset.profile.components; ++k) {
    for (double& value : offset.profile.component(k)) value -= equilibrium[k];
  }
  return offset;
}

// The size has a limit of its own. Its change is huge for a small guess, and would leave nothing of
// the step for the shape and the period. Free parameters have none, as they may have to pass 0.
Orbit limited_step(Orbit step, const Orbit& orbit, std::span<const double> equilibrium,
                   const Scales& scales) {
  const auto share_to_take = [&] {
    return std::min({1.0, rough_settings.period_change * orbit.period / std::abs(step.period),
                     rough_settings.longest_step / distance(step, multiple(0, step), scales)});
  };
  if (equilibrium.empty()) return multiple(share_to_take(), step);
  const Orbit offset = offset_from(equilibrium, orbit);
  const double growth =
      scaled_product(offset, step, scales, {}) / scaled_product(offset, offset, scales, {});
  add_multiple(step, -growth, offset);
  step = multiple(1 / (1 + growth), std::move(step));
  const double share = share_to_take();
  step = multiple(share, std::move(step));
  add_multiple(step,
               std::clamp(share * growth / (1 + growth), 1 / rough_settings.size_factor - 1,
                          rough_settings.size_factor - 1),
               offset);
  return step;
}

}  // namespace

std::optional<Orbit> approach_orbit(Corrector& corrector, Orbit guess, const Closure& closure,
                                    std::span<const double> equilibrium) {
  std::optional<Orbit> last_step;
  for (int count = 0; count < rough_settings.most_steps; ++count) {
    const std::optional<Orbit> step = newton_step(corrector, guess, closure);
    if (!step && !last_step) return std::nullopt;
    if (!step) {
      last_step = multiple(0.5, *std::move(last_step));
      add_multiple(guess, -1, *last_step);
      continue;
    }
    const Scales scales = measure_scales(corrector.model(), guess, closure.free);
    if (distance(*step, multiple(0, *step), scales, closure.free) < rough_settings.short_step) {
      return guess;
    }
    last_step = limited_step(*step, guess, equilibrium, scales);
    add_multiple(guess, 1, *last_step);
  }
  return std::nullopt;
}

}  // namespace ddesem
