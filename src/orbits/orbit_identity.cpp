#include "ddesem/detail/orbits/orbit_identity.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/polynomial/series.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Gaps are in the scaled unknowns.
struct IdentitySettings {
  // The tracer refines its mesh when an orbit has a larger error than this.
  double same = 1e-3;
  // The parts of one orbit share most of its error, while those of a doubled orbit deep in a
  // cascade may differ by little.
  double same_part = 1e-4;
  // An orbit that is interpolated between two points is closer than this to the true one.
  double interpolated = 0.05;
  // A correction goes at most this share of the way to a singular end, where it could land on the
  // other branch.
  double towards_end = 0.5;
  // A parameter smaller than this may be 0 but for its errors.
  double small_parameter = 1e-3;
  // The steps of Gauss-Newton that refine a shift. They converge fast if the orbits are alike.
  int shift_refinements = 3;
};
constexpr IdentitySettings identity_settings;

struct Rise {
  double time = 0;
  double slope = 0;
};

// Where a component passes upwards through the middle of its range.
std::vector<Rise> rises_of(const Profile& profile, int component) {
  const std::span<const double> y = profile.component(component);
  const std::vector<double> times = profile.mesh.times();
  const auto [low, high] = std::ranges::minmax(y);
  const double level = std::midpoint(low, high);
  std::vector<Rise> rises;
  for (std::size_t i = 1; i < y.size(); ++i) {
    if (!(y[i - 1] <= level && y[i] > level)) continue;
    const double slope = (y[i] - y[i - 1]) / (times[i] - times[i - 1]);
    rises.push_back({times[i - 1] + (level - y[i - 1]) / slope, slope});
  }
  return rises;
}

// The shifts that bring a rise of `profile` onto the steepest one of `reference`, in the component
// that moves most in both.
std::vector<double> likely_shifts(const Profile& reference, const Profile& profile,
                                  const Scales& scales) {
  std::vector<double> motions(reference.components);
  for (int k = 0; k < reference.components; ++k) {
    motions[k] = std::min(swing_of(reference, k), swing_of(profile, k)) / scales.value[k];
  }
  const auto component = static_cast<int>(std::ranges::max_element(motions) - motions.begin());
  const std::vector<Rise> marks = rises_of(reference, component);
  if (marks.empty()) return {};
  const double mark = std::ranges::max(marks, {}, &Rise::slope).time;
  std::vector<double> shifts;
  for (const Rise& rise : rises_of(profile, component)) shifts.push_back(rise.time - mark);
  return shifts;
}

// The largest of the relative differences in the period and the `varied` parameters.
double gap_in_numbers(const Orbit& a, const Orbit& b, const Scales& scales,
                      std::span<const int> varied) {
  double gap = std::abs(a.period - b.period) / scales.extra[0];
  for (std::size_t q = 0; q < varied.size(); ++q) {
    gap = std::max(
        gap, std::abs(a.parameters[varied[q]] - b.parameters[varied[q]]) / scales.extra[q + 1]);
  }
  return gap;
}

// The same with the root mean square difference of each component, for two orbits on one mesh. The
// max norm would make much of a steep front that is slightly out of place.
double gap_between(const Orbit& a, const Orbit& b, const Scales& scales,
                   std::span<const int> varied) {
  const std::vector<double> weights = period_weights<double>(a.profile.mesh);
  double gap = gap_in_numbers(a, b, scales, varied);
  for (int k = 0; k < a.profile.components; ++k) {
    double square = 0;
    for (std::size_t i = 0; i < a.profile.mesh.points(); ++i) {
      const double difference = a.profile.component(k)[i] - b.profile.component(k)[i];
      square += weights[i] * difference * difference;
    }
    gap = std::max(gap, std::sqrt(square) / scales.value[k]);
  }
  return gap;
}

// A component that is 0 has no scale of its own, so the smaller of two is the one that tells.
Scales with_smaller_values(Scales scales, const Scales& other) {
  for (std::size_t k = 0; k < scales.value.size(); ++k) {
    scales.value[k] = std::min(scales.value[k], other.value[k]);
  }
  return scales;
}

// The arclengths at which the branch has this value of its parameter, and those of the points that
// come close to it, as at a fold or an end.
std::vector<double> places_near(const Branch& branch, int parameter, double value, double margin) {
  const std::vector<BranchPoint>& points = branch.points;
  const auto offset = [&](std::size_t i) { return points[i].orbit.parameters[parameter] - value; };
  std::vector<double> places;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (i > 0 && offset(i - 1) * offset(i) < 0) {
      places.push_back(crossing_between(points[i - 1], points[i], parameter, value));
    }
    if (std::abs(offset(i)) <= margin) places.push_back(points[i].arclength);
  }
  return places;
}

// The arclength nearest to `wanted` at which an orbit can be corrected, coming from `place`.
double within_reach(const Branch& branch, double place, double wanted) {
  const auto limit = [&](const BranchPoint& end) {
    return end.is_singular ? std::lerp(place, end.arclength, identity_settings.towards_end)
                           : end.arclength;
  };
  return std::clamp(wanted, limit(branch.points.front()), limit(branch.points.back()));
}

// The branch is corrected in the hyperplane through the orbit, which also serves at a fold.
bool lies_near(Corrector& corrector, const Curve& curve, const Branch& branch, double place,
               const Orbit& orbit) {
  const Model& model = corrector.model();
  const std::vector<int> varied = varied_parameters(curve);
  Orbit guess = orbit_at(branch, place);
  if (std::abs(guess.period / orbit.period - 1) > identity_settings.interpolated) return false;
  const Orbit tangent = on_mesh(tangent_at(branch, place), guess.profile.mesh);
  const Scales scales = curve_scales(model, curve, guess, tangent);
  const Scales units = with_smaller_values(scales, measure_scales(model, orbit, {}));
  Orbit offset = in_phase_with(guess, orbit, scales);
  const double gap = gap_between(guess, offset, units, varied);
  if (gap <= identity_settings.same) return true;
  const double square = scaled_product(tangent, tangent, scales, varied);
  const auto is_end = [&](const BranchPoint& end) {
    return end.is_singular && end.arclength == place;
  };
  if (!(gap <= identity_settings.interpolated && square > 0) || is_end(branch.points.front()) ||
      is_end(branch.points.back())) {
    return false;
  }
  add_multiple(offset, -1, guess);
  const double along = scaled_product(tangent, offset, scales, varied) / square;
  add_multiple(guess, within_reach(branch, place, place + along) - place, tangent);
  const std::optional<Landing> landing = corrector.land(curve, guess, tangent, scales);
  return landing && gap_between(landing->orbit, in_phase_with(landing->orbit, orbit, scales), units,
                                varied) <= identity_settings.same;
}

// The breakpoints in the first of so many equal parts of the period, stretched to all of it.
Mesh first_part(const Mesh& mesh, int parts) {
  std::vector<double> breakpoints{0};
  for (int j = 1; j < mesh.intervals && (mesh.breakpoint(j) + mesh.width(j) / 2) * parts < 1; ++j) {
    breakpoints.push_back(mesh.breakpoint(j) * parts);
  }
  breakpoints.push_back(1);
  return Mesh::with_breakpoints(std::move(breakpoints), mesh.degree);
}

}  // namespace

double swing_of(const Profile& profile, int component) {
  const auto [low, high] = std::ranges::minmax(profile.component(component));
  return high - low;
}

Orbit in_phase_with(const Orbit& reference, const Orbit& orbit, const Scales& scales) {
  const Series<double> series(orbit.profile);
  const auto shifted = [&](double shift) {
    return Orbit{resample(series, reference.profile.mesh, shift), orbit.period, orbit.parameters};
  };
  const auto offset_at = [&](double shift) {
    Orbit offset = shifted(shift);
    add_multiple(offset, -1, reference);
    offset.period = 0;
    return offset;
  };
  double best = 0;
  double least = HUGE_VAL;
  const auto improves = [&](double shift) {
    const Orbit offset = offset_at(shift);
    const double square = scaled_product(offset, offset, scales, {});
    if (!(square < least)) return false;
    best = shift;
    least = square;
    return true;
  };
  improves(0);
  for (const double shift : likely_shifts(reference.profile, orbit.profile, scales))
    improves(shift);
  const Orbit drift = drift_of(reference);
  const double speed = scaled_product(drift, drift, scales, {});
  for (int step = 0; step < identity_settings.shift_refinements && speed > 0; ++step) {
    if (!improves(best - scaled_product(drift, offset_at(best), scales, {}) / speed)) break;
  }
  return shifted(best);
}

bool is_same_orbit(const Model& model, const Orbit& a, const Orbit& b) {
  if (std::abs(a.period / b.period - 1) > identity_settings.same) return false;
  std::vector<int> differing;
  for (int q = 0; q < a.parameters.size(); ++q) {
    if (a.parameters[q] != b.parameters[q]) differing.push_back(q);
  }
  Scales scales =
      with_smaller_values(measure_scales(model, a, differing), measure_scales(model, b, {}));
  // A parameter that does not act on the orbit has no bound on its scale.
  for (std::size_t q = 0; q < differing.size(); ++q) {
    const double size = std::abs(a.parameters[differing[q]]) + identity_settings.small_parameter;
    scales.extra[q + 1] = std::min(scales.extra[q + 1], size);
  }
  return gap_between(a, in_phase_with(a, b, scales), scales, differing) <= identity_settings.same;
}

// Each turn has a rise of its own.
int times_round(const Model& model, const Orbit& orbit) {
  const Profile& profile = orbit.profile;
  const Scales scales = measure_scales(model, orbit, {});
  const Series<double> series(profile);
  for (auto turns = static_cast<int>(likely_shifts(profile, profile, scales).size()); turns > 1;
       --turns) {
    const Orbit later{resample(series, profile.mesh, 1.0 / turns), orbit.period, orbit.parameters};
    if (gap_between(orbit, later, scales, {}) <= identity_settings.same_part) return turns;
  }
  return 1;
}

Orbit with_least_period(Corrector& corrector, Orbit orbit) {
  const int turns = times_round(corrector.model(), orbit);
  if (turns == 1) return orbit;
  const Series<double> series(orbit.profile);
  return corrector.settle(
      {interpolate(first_part(orbit.profile.mesh, turns), orbit.profile.components,
                   [&](int k, double t) { return series.value(k, t / turns); }),
       orbit.period / turns, orbit.parameters});
}

bool lies_on(Corrector& corrector, const Curve& curve, const Branch& branch, const Orbit& orbit) {
  const int parameter = curve.parameter;
  const double unit =
      measure_scales(corrector.model(), orbit, varied_parameters(curve)).extra.back();
  const auto is_there = [&](double place) {
    try {
      return lies_near(corrector, curve, branch, place, orbit);
    } catch (const NumericalError&) {
      return false;  // The model fails between two points, where it does not on the orbit.
    }
  };
  return std::ranges::any_of(
      places_near(branch, parameter, orbit.parameters[parameter], identity_settings.same * unit),
      is_there);
}

}  // namespace ddesem
