#include <algorithm>
#include <cmath>

#include "ddesem/detail/orbits/endings.hpp"

namespace ddesem {
namespace {

// A delay ends a branch once it is this share of the period below 0. Rounding leaves less of one
// that vanishes by design.
constexpr double negative_delay = 1e-11;
// A least delay above this share of the longest is far enough from 0 for a rough value.
constexpr double safe_delay = 0.05;
// So many times give the minimum of a smooth delay to seven digits.
constexpr std::size_t fine_delay_samples = 8192;

// Where a model does not list its delays, one that is not negative counts as 0.
Reach delays_along(const Model& model, const Orbit& orbit, std::size_t samples) {
  Functional<double> functional;
  functional.assign(model, orbit, 0);
  std::vector<double> times = orbit.profile.mesh.similar(std::max<int>(samples / 2, 1), 2).times();
  for (double& t : times) t *= orbit.period;
  std::vector<double> values(model.size() * times.size());
  functional.evaluate(times, Equations::all, values);
  Reach reach = functional.reach();
  values.resize(model.signature().state_dependent.size() * times.size());
  if (reach.shortest < 0 || values.empty() || !functional.failure().empty()) return reach;
  model.delays({functional, times, orbit.parameters}, values);
  reach.shortest = std::ranges::min(values);
  return reach;
}

}  // namespace

std::vector<Boundary> limit_boundaries(int parameter, const BranchLimits& limits) {
  std::vector<Boundary> boundaries;
  for (const double side : {1.0, -1.0}) {
    if (!limits.range) break;
    const double bound = side > 0 ? limits.range->first : limits.range->second;
    boundaries.push_back(
        {[=](const Orbit& orbit) { return side * (orbit.parameters[parameter] - bound); },
         "leaves its range, and stops at ",
         [=](Orbit& orbit) { orbit.parameters[parameter] = bound; }});
  }
  if (const std::optional<double> longest = limits.max_period) {
    boundaries.push_back({[=](const Orbit& orbit) { return *longest - orbit.period; },
                          "passes max_period, and stops at ",
                          [=](Orbit& orbit) { orbit.period = *longest; }});
  }
  return boundaries;
}

std::optional<Boundary> delay_boundary(const Model& model) {
  const Signature& names = model.signature();
  const auto has = [&](DelayKind kind) {
    return std::ranges::count(names.delays, kind, &Delay::kind) > 0;
  };
  // A model in C++ lists no delays, and may have any.
  if (!names.delays.empty() && std::ranges::count(names.delays, DelayKind::constant,
                                                  &Delay::kind) == std::ssize(names.delays)) {
    return std::nullopt;
  }
  const bool varies_in_time =
      has(DelayKind::state_dependent) || has(DelayKind::nested) || names.delays.empty();
  const auto test = [&model, varies_in_time](const Orbit& orbit) {
    Reach reach = delays_along(model, orbit, varies_in_time ? orbit.profile.mesh.points() : 1);
    if (varies_in_time && reach.shortest != 0 && reach.shortest < safe_delay * reach.longest) {
      reach = delays_along(model, orbit, fine_delay_samples);
    }
    return reach.shortest / orbit.period + negative_delay;
  };
  return Boundary{test, "ends where a delay reaches 0 and would turn negative, at "};
}

}  // namespace ddesem
