#include "ddesem/detail/orbits/endings.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"

namespace ddesem {
namespace {

// Sizes are in the scaled unknowns, and rates are along a unit tangent.
struct EndingSettings {
  // A step covers no more than this share of the way to where an oscillation vanishes.
  double approach = 0.6;
  // An oscillation has vanished at this share of its greatest size, or of its component's scale.
  double vanished = 0.03;
  double at_rest = 0.1;
  // Period and parameter may have this far to go. Extrapolation leaves about its square.
  double remaining_change = 1e-4;
  // An alternating part below this share of the oscillation is an error of the mesh.
  double alternation_noise = 1e-5;
  // At a period doubling all of that part vanishes, but for this share.
  double alternation_left = 0.3;
  // A branch is back at its first orbit if they differ by less than interpolation does.
  double same_period = 1e-3;
  double same_extrema = 5e-3;
  // A parameter that moves less than this has not moved but for numerical errors.
  double standstill = 1e-7;
  // A branch is vertical if it stands still from its start while its period changes by the first
  // share, or over the second as a length, in which the amplitude can grow a thousandfold. One that
  // does so further on may be in a canard explosion, which ends.
  double vertical_period_change = 0.1;
  double vertical_length = 8;
  // The period is unbounded if it has grown by the first factor and the parameter stands still, or
  // by the second and the parameter moves by `slow_drift` for an e-fold of it.
  double long_period = 20;
  double longest_period = 1e4;
  double slow_drift = 1e-2;
  // The amplitude is unbounded if it has grown by the first factor while the parameter neared a
  // limit as a steady power of it, or by the second while the parameter slowed down in any way.
  double large_amplitude = 300;
  double largest_amplitude = 1e9;
  double steady_power = 1.5;  // The ratio of the latest exponent to its mean
  // Orbits that linger at a saddle grow too sensitive for long steps. Those below the first end the
  // branch if an e-fold of the period moves the parameter less than the second and the extrema less
  // than `slow_drift`, which tells them from a canard explosion.
  double short_step = 0.01;
  double settled_drift = 1e-5;
  // Where no step succeeds, a period that has grown by this factor is the likely cause,
  double suspect_period = 3;
  // unless a term of the equations would fail within this length.
  double hazard_reach = 1e-2;
};
constexpr EndingSettings ending_settings;

Orbit oscillation(Orbit orbit) {
  orbit.period = 0;
  const std::vector<double> weights = period_weights<double>(orbit.profile.mesh);
  for (int k = 0; k < orbit.profile.components; ++k) {
    const std::span<double> y = orbit.profile.component(k);
    const double mean = dot(y.size(), weights.data(), y.data());
    for (double& value : y) value -= mean;
  }
  std::ranges::fill(orbit.parameters, 0.0);
  return orbit;
}

double size_of(const Orbit& part, const Scales& scales) {
  return std::sqrt(scaled_product(part, part, scales, {}));
}

// How fast the logarithm of the size of a part of the orbit changes along the tangent.
double growth_rate(const Orbit& part, const BranchPoint& point, const Scales& scales) {
  return scaled_product(part, point.tangent, scales, {}) / scaled_product(part, part, scales, {});
}

// Next to a Hopf or period-doubling point, everything but the vanishing part is even in that part's
// size a. So half a tangent step to a = 0 gives the point to O(a^4).
template <class Part>
BranchPoint singular_end(const BranchPoint& last, double remaining, const Part& vanishing) {
  Orbit orbit = last.orbit;
  add_multiple(orbit, remaining / 2, last.tangent);
  add_multiple(orbit, -1, vanishing(orbit));
  BranchPoint end = make_branch_point(std::move(orbit), vanishing(last.tangent));
  end.arclength = last.arclength + remaining;
  end.is_singular = true;
  return end;
}

std::string setting_text(const Model& model, int parameter, double value, double unit) {
  const bool is_zero = std::abs(value) < ending_settings.standstill * unit;
  return model.signature().parameters[parameter] + " = " + to_text(is_zero ? 0 : value, 10);
}

std::optional<Hazard> hazard_on(const Model& model, const Orbit& orbit) {
  constexpr int samples_for_a_point = 4;
  const Mesh& mesh = orbit.profile.mesh;
  Functional<double> functional;
  functional.assign(model, orbit, 0);
  std::vector<double> times =
      mesh.similar(samples_for_a_point * mesh.intervals, mesh.degree).times();
  for (double& t : times) t *= orbit.period;
  return model.nearest_hazard({functional, times, orbit.parameters});
}

}  // namespace

std::string place_text(const Model& model, int parameter, const Orbit& orbit, double unit) {
  return setting_text(model, parameter, orbit.parameters[parameter], unit) + " and period " +
         to_text(orbit.period, 8);
}

EndingWatch::EndingWatch(const Model& model, Curve curve, const BranchPoint& first)
    : model_(&model),
      curve_(std::move(curve)),
      shortest_period_(first.orbit.period),
      widest_(first.min.size()) {}

std::string EndingWatch::where(const BranchPoint& point, const Scales& scales) const {
  return place_text(*model_, curve_.parameter, point.orbit, scales.extra.back());
}

double EndingWatch::rate(const BranchPoint& point, const Scales& scales) const {
  return std::abs(point.tangent.parameters[curve_.parameter]) / scales.extra.back();
}

double EndingWatch::longest_step(const BranchPoint& last, const Scales& scales) const {
  if (last.is_singular) return HUGE_VAL;
  const Orbit wave = oscillation(last.orbit);
  const Orbit alternating = alternating_part(last.orbit);
  double shrinking = -growth_rate(wave, last, scales);
  if (size_of(alternating, scales) > ending_settings.alternation_noise * size_of(wave, scales)) {
    shrinking = std::max(shrinking, -growth_rate(alternating, last, scales));
  }
  return shrinking > 0 ? ending_settings.approach / shrinking : HUGE_VAL;
}

bool EndingWatch::is_near_end(const BranchPoint& last, const Scales& scales,
                              double remaining) const {
  const double change =
      std::max(std::abs(last.tangent.period) / last.orbit.period, rate(last, scales));
  return remaining > 0 && remaining * change <= ending_settings.remaining_change;
}

// Every component has to come to rest. One that is below its scale has never left it.
bool EndingWatch::end_at_hopf_point(std::vector<BranchPoint>& points, const Scales& scales) const {
  const BranchPoint& last = points.back();
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    if (last.max[k] - last.min[k] > std::max(ending_settings.vanished * widest_[k],
                                             ending_settings.at_rest * scales.value[k])) {
      return false;
    }
  }
  const double remaining = -1 / growth_rate(oscillation(last.orbit), last, scales);
  if (!is_near_end(last, scales, remaining)) return false;
  points.push_back(singular_end(last, remaining, oscillation));
  return true;
}

// The alternating part is measured against the whole oscillation, which may vanish with it. A
// component that does nothing but alternate vanishes too, so it keeps the scale of its greatest
// size.
bool EndingWatch::end_at_doubling(std::vector<BranchPoint>& points, const Scales& scales) {
  const BranchPoint& last = points.back();
  Scales widest = scales;
  for (std::size_t k = 0; k < widest_.size(); ++k)
    widest.value[k] = std::max(scales.value[k], widest_[k]);
  Orbit part = alternating_part(last.orbit);
  const double size = size_of(part, widest);
  const double share = size / size_of(oscillation(last.orbit), widest);
  widest_alternation_ = std::max(widest_alternation_, share);
  if (share > ending_settings.vanished * widest_alternation_) return false;
  // The errors of the mesh may have led the last step onto the single orbits already.
  if (share <= ending_settings.alternation_noise) {
    return ending_settings.vanished * widest_alternation_ > ending_settings.alternation_noise;
  }
  const double remaining = -1 / growth_rate(part, last, widest);
  if (!is_near_end(last, scales, remaining)) return false;
  add_multiple(part, remaining, alternating_part(last.tangent));
  if (size_of(part, widest) > ending_settings.alternation_left * size) return false;
  points.push_back(singular_end(last, remaining, alternating_part));
  return true;
}

// Whether the last step passed the first orbit again, in the same direction.
bool EndingWatch::end_at_start(std::vector<BranchPoint>& points, const Scales& scales) const {
  const BranchPoint& first = points.front();
  const BranchPoint& from = points[points.size() - 2];
  const BranchPoint& to = points.back();
  const int p = curve_.parameter;
  const double value = first.orbit.parameters[p];
  const double sign = first.tangent.parameters[p];
  if ((value - from.orbit.parameters[p]) * sign <= 0 ||
      (to.orbit.parameters[p] - value) * sign < 0) {
    return false;
  }
  const double arclength = crossing_between(from, to, p, value);
  const Branch last_step{0, {from, to}, {}, {}};
  BranchPoint again =
      make_branch_point(orbit_at(last_step, arclength), tangent_at(last_step, arclength));
  if (std::abs(again.orbit.period / first.orbit.period - 1) > ending_settings.same_period) {
    return false;
  }
  for (std::size_t k = 0; k < again.min.size(); ++k) {
    if (std::abs(again.min[k] - first.min[k]) + std::abs(again.max[k] - first.max[k]) >
        ending_settings.same_extrema * scales.value[k]) {
      return false;
    }
  }
  // Just short of the first point, so that its value is not met twice.
  again.orbit.parameters[p] = std::nextafter(value, from.orbit.parameters[p]);
  again.arclength = arclength;
  points.back() = std::move(again);
  return true;
}

bool EndingWatch::has_unbounded_period(const std::vector<BranchPoint>& points, const Scales& scales,
                                       std::optional<double> wanted) const {
  const BranchPoint& before = points[points.size() - 2];
  const BranchPoint& last = points.back();
  const double growth = last.orbit.period / shortest_period_;
  if (!(last.tangent.period > 0) || growth < ending_settings.suspect_period) return false;
  // The parameter also stands still at a fold, but not at the points before it.
  double drift = 0;
  for (const BranchPoint& point : std::span(points).last(std::min<std::size_t>(3, points.size()))) {
    drift =
        std::max(drift, rate(point, scales) * point.orbit.period / std::abs(point.tangent.period));
  }
  if ((growth > ending_settings.long_period && drift < ending_settings.standstill) ||
      (growth > ending_settings.longest_period && drift < ending_settings.slow_drift)) {
    return true;
  }
  const double slack =
      ending_settings.slow_drift * std::log(last.orbit.period / before.orbit.period);
  for (std::size_t k = 0; k < last.min.size(); ++k) {
    const double change =
        std::abs(last.min[k] - before.min[k]) + std::abs(last.max[k] - before.max[k]);
    if (change > slack * scales.value[k]) return false;
  }
  const double reach = drift * scales.extra.back();
  return last.arclength - before.arclength < ending_settings.short_step &&
         drift < ending_settings.settled_drift &&
         !(wanted && std::abs(*wanted - last.orbit.parameters[curve_.parameter]) < reach);
}

// If p = limit + c A^-power, the drift dp / d log A falls off with the same power.
std::optional<double> EndingWatch::limit_of_runaway(const std::vector<BranchPoint>& points,
                                                    const Scales& scales) {
  const BranchPoint& before = points[points.size() - 2];
  const BranchPoint& last = points.back();
  const double value = last.orbit.parameters[curve_.parameter];
  const double speed = growth_rate(oscillation(last.orbit), last, scales);
  const double drift = last.tangent.parameters[curve_.parameter] / speed;
  const double growth = std::log(size_of(oscillation(last.orbit), scales) /
                                 size_of(oscillation(before.orbit), scales));
  const double slowing = runaway_.drift / drift;
  const bool stands_still = std::abs(drift) < ending_settings.standstill * scales.extra.back();
  if (before.is_singular || !(speed > 0 && growth > 0 && (slowing > 1 || stands_still))) {
    runaway_ = {0, drift, drift};
    return std::nullopt;
  }
  runaway_ = {runaway_.growth + growth, runaway_.first_drift, drift};
  if (runaway_.growth > std::log(ending_settings.largest_amplitude)) return value;
  const double power = std::log(slowing) / growth;
  const double ratio = power * runaway_.growth / std::log(runaway_.first_drift / drift);
  const bool is_steady = std::max(ratio, 1 / ratio) < ending_settings.steady_power && ratio > 0;
  if (!is_steady || runaway_.growth < std::log(ending_settings.large_amplitude)) return {};
  return value + drift / power;
}

void EndingWatch::take_note(const std::vector<BranchPoint>& points, const Scales& scales) {
  const BranchPoint& last = points.back();
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    widest_[k] = std::max(widest_[k], last.max[k] - last.min[k]);
  }
  shortest_period_ = std::min(shortest_period_, last.orbit.period);
  const double moved =
      last.orbit.parameters[curve_.parameter] - points[0].orbit.parameters[curve_.parameter];
  is_vertical_ = is_vertical_ && std::abs(moved) < ending_settings.standstill * scales.extra.back();
}

Ending EndingWatch::after_step(std::vector<BranchPoint>& points, const Scales& scales,
                               std::optional<double> wanted) {
  using enum Ending::Kind;
  const auto place = [&] { return where(points.back(), scales); };
  const double value = points.back().orbit.parameters[curve_.parameter];
  if (end_at_hopf_point(points, scales)) return {hopf, "ends in another Hopf point, at " + place()};
  if (end_at_doubling(points, scales)) {
    return {doubling, "rejoins the orbits of half its period, in a period doubling at " + place()};
  }
  const double period_change = std::abs(points.back().orbit.period / points[0].orbit.period - 1);
  if (is_vertical_ && !curve_.may_be_vertical &&
      (period_change > ending_settings.vertical_period_change ||
       points.back().arclength > ending_settings.vertical_length)) {
    return {vertical,
            "is vertical: its orbits all lie at one value, as they do if a quantity is "
            "conserved there. It stops at " +
                place()};
  }
  if (!is_vertical_ && end_at_start(points, scales))
    return {loop, "closes on itself at " + place()};
  if (has_unbounded_period(points, scales, wanted)) {
    return {period, "has a period that grows without bound, and stops at " + place()};
  }
  const std::optional<double> limit = limit_of_runaway(points, scales);
  if (!limit || (wanted && (*wanted - value) * (*limit - *wanted) > 0)) return {};
  // The limit is known to a small share of the way that is left.
  const double unit = ending_settings.slow_drift * std::abs(*limit - value);
  return {amplitude,
          "has an amplitude that grows without bound towards " +
              setting_text(*model_, curve_.parameter, *limit, unit / ending_settings.standstill) +
              ", and stops at " + place()};
}

std::optional<Ending> EndingWatch::obstacle(const BranchPoint& last, const Scales& scales) const {
  Orbit ahead = last.orbit;
  add_multiple(ahead, ending_settings.hazard_reach, last.tangent);
  const std::optional<Hazard> there = hazard_on(*model_, ahead);
  if (there && there->margin <= 0) {
    return Ending{Ending::Kind::obstacle,
                  "ends where " + there->text + ", at " + where(last, scales)};
  }
  if (last.orbit.period > ending_settings.suspect_period * shortest_period_ &&
      last.tangent.period > 0 && rate(last, scales) < ending_settings.slow_drift) {
    return Ending{
        Ending::Kind::period,
        "has a period that seems to grow without bound, and stops at " + where(last, scales)};
  }
  return std::nullopt;
}

}  // namespace ddesem
