// Locates the zero of a test function along a branch, and confirms it on finer meshes.
#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/continuation/event_locator.hpp"
#include "ddesem/detail/orbits/branch_probe.hpp"

namespace ddesem {
namespace {

struct LocationSettings {
  int finest_level = 3;
  // The error of a test function on any mesh, from rounding and the tolerance of the tangent.
  double test_noise = 2e-12;
  // As shares of the stretch: how closely a zero is bracketed, and the spacing of the orbits from
  // which it is then interpolated. The first is well within the second.
  double bracket_width = 5e-4;
  double spacing = 0.01;
  // A zero is located once two interpolations agree to the first, and two meshes to the second.
  double good_interpolation = 3e-10;
  double good_mesh = 1e-9;
  // A parameter smaller than this has its error counted absolutely, since it may be passing 0.
  double small_parameter = 1e-3;
  // The secant method takes over where the test has fallen to this share of its change over the
  // stretch. It has failed if a step is more than the second share of the last.
  double near_zero = 0.03;
  double contraction = 0.5;
};
constexpr LocationSettings location_settings;

bool has_value(const BifurcationTest& test, const std::optional<ProbedOrbit>& probed) {
  return probed && (probed->multipliers || !test.needs_multipliers);
}

// The largest relative difference in the period and the parameters.
double scalar_gap(const Orbit& a, const Orbit& b) {
  double gap = std::abs(a.period / b.period - 1);
  for (std::size_t q = 0; q < a.parameters.size(); ++q) {
    const double size = std::abs(a.parameters[q]) + std::abs(b.parameters[q]);
    if (size > 0)
      gap = std::max(gap, std::abs(a.parameters[q] - b.parameters[q]) /
                              (size + location_settings.small_parameter));
  }
  return gap;
}

LocatedOrbit weighted_orbit(std::span<const double> weights, std::span<const ProbedOrbit> orbits) {
  // In differences, so that the fixed parameters keep their values exactly.
  LocatedOrbit result{orbits[0].arclength, orbits[0].orbit, 0, 0, {}};
  for (int i = 1; i < orbits.size(); ++i) {
    Orbit difference = orbits[i].orbit;
    add_multiple(difference, -1, orbits[0].orbit);
    add_multiple(result.orbit, weights[i], difference);
    result.arclength += weights[i] * (orbits[i].arclength - orbits[0].arclength);
  }
  return result;
}

// Interpolates from six orbits around the zero. None of them lies on it, where Newton's method is
// singular at a branch point and the multipliers are ill-conditioned at a fold.
std::optional<LocatedOrbit> interpolate_zero(BranchProbe& probe, const BifurcationTest& test,
                                             double arclength, double spacing, int fineness) {
  std::vector<ProbedOrbit> orbits;
  std::vector<double> values;
  for (const double place : {-2.5, -1.5, -0.5, 0.5, 1.5, 2.5}) {
    std::optional<ProbedOrbit> probed =
        probe.beside(arclength, place * spacing, fineness, test.needs_multipliers);
    if (!has_value(test, probed)) return std::nullopt;
    values.push_back(test.value(*probed));
    orbits.push_back(std::move(*probed));
  }
  const std::vector<double> weights = engine::weights_at_event(values);
  if (weights.empty()) return std::nullopt;
  LocatedOrbit zero = weighted_orbit(weights, orbits);
  // One orbit fewer, on the side that has more, shows the error.
  const std::size_t first = values[1] * values[5] < 0 ? 1 : 0;
  const LocatedOrbit rough =
      weighted_orbit(engine::weights_at_event(std::span(values).subspan(first, 5)),
                     std::span(orbits).subspan(first, 5));
  const double sensitivity = scalar_gap(orbits[0].orbit, orbits[5].orbit) / (values[5] - values[0]);
  zero.uncertainty =
      scalar_gap(zero.orbit, rough.orbit) + location_settings.test_noise * std::abs(sensitivity);
  zero.spacing = spacing;
  zero.nearby = std::move(orbits[2]);
  return zero;
}

// Tries other spacings if the first is too wide for a polynomial, or too narrow for the errors.
std::optional<LocatedOrbit> best_interpolation(BranchProbe& probe, const BifurcationTest& test,
                                               double arclength, double spacing, int fineness) {
  std::optional<LocatedOrbit> best;
  for (const double factor : {1.0, 0.125, 8.0}) {
    std::optional<LocatedOrbit> found =
        interpolate_zero(probe, test, arclength, factor * spacing, fineness);
    if (found && (!best || found->uncertainty < best->uncertainty)) best = std::move(found);
    if (best && best->uncertainty < location_settings.good_interpolation) break;
  }
  return best;
}

std::optional<LocatedOrbit> zero_from_both_sides(BranchProbe& probe, const BifurcationTest& test,
                                                 const ProbedOrbit& a, const ProbedOrbit& b) {
  const double length = b.arclength - a.arclength;
  const auto search = [&](int fineness) {
    const auto orbit_at = [&](double arclength) {
      std::optional<ProbedOrbit> probed =
          probe.beside(arclength, 0, fineness, test.needs_multipliers);
      return has_value(test, probed) ? probed : std::nullopt;
    };
    const double arclength =
        engine::locate_event(orbit_at, test.value,
                             {a.arclength, b.arclength, test.value(a), test.value(b)},
                             location_settings.bracket_width * length)
            .place;
    return best_interpolation(probe, test, arclength, location_settings.spacing * length, fineness);
  };

  std::optional<LocatedOrbit> best;
  for (int fineness = 0; fineness <= location_settings.finest_level; ++fineness) {
    std::optional<LocatedOrbit> finer;
    if (best) finer = interpolate_zero(probe, test, best->arclength, best->spacing, fineness);
    if (best && !finer)
      finer = best_interpolation(probe, test, best->arclength, best->spacing, fineness);
    if (!finer) finer = search(fineness);
    if (!finer) continue;
    // Until a second mesh confirms it, the zero could be anywhere between the two orbits.
    const double change =
        best ? scalar_gap(finer->orbit, best->orbit) : scalar_gap(a.orbit, b.orbit);
    const bool is_confirmed =
        best && change < std::max(location_settings.good_mesh, finer->uncertainty);
    finer->uncertainty = std::max(finer->uncertainty, change);
    best = std::move(finer);
    if (is_confirmed) break;
  }
  return best;
}

// The secant method along the branch. Each orbit is the guess for the next, so that it takes one or
// two of Newton's iterations, and the slope carries over to a finer mesh.
class SecantSearch {
 public:
  SecantSearch(BranchProbe& probe, const BifurcationTest& test, const ProbedOrbit& a,
               const ProbedOrbit& b)
      : probe_(probe), test_(test), a_(a), b_(b) {}

  std::optional<LocatedOrbit> run() {
    approach();
    std::optional<LocatedOrbit> best;
    for (int fineness = 0; fineness <= location_settings.finest_level; ++fineness) {
      if (!converge(fineness)) return std::nullopt;
      LocatedOrbit zero = estimate();
      const double change = best ? scalar_gap(zero.orbit, best->orbit) : HUGE_VAL;
      if (best) zero.uncertainty = std::max(zero.uncertainty, change);
      best = std::move(zero);
      if (change < location_settings.good_mesh) break;
    }
    return best;
  }

 private:
  double length() const { return b_.arclength - a_.arclength; }
  double step_to_zero() const { return -test_.value(latest_) / slope_; }

  // Narrows the bracket on the branch's own mesh, and takes the slope from its two best orbits.
  void approach() {
    std::vector<ProbedOrbit> seen{a_, b_};
    const double small = location_settings.near_zero * std::abs(test_.value(b_) - test_.value(a_));
    const auto value = [&](const ProbedOrbit& probed) {
      return std::abs(test_.value(probed)) < small ? 0 : test_.value(probed);
    };
    const auto orbit_at = [&](double arclength) {
      std::optional<ProbedOrbit> probed = probe_.roughly_at(arclength, test_.needs_multipliers);
      if (!has_value(test_, probed)) return std::optional<ProbedOrbit>();
      seen.push_back(*probed);
      return probed;
    };
    engine::locate_event(orbit_at, value, {a_.arclength, b_.arclength, value(a_), value(b_)},
                         location_settings.bracket_width * length());
    std::ranges::stable_sort(
        seen, {}, [&](const ProbedOrbit& probed) { return std::abs(test_.value(probed)); });
    const double span = seen[0].arclength - seen[1].arclength;
    slope_ = (test_.value(seen[0]) - test_.value(seen[1])) / span;
    span_ = std::abs(span);
    slope_error_ = span_ / length();
    latest_ = std::move(seen[0]);
  }

  // The first step on a new mesh keeps the slope. Later ones must soon grow shorter.
  bool converge(int fineness) {
    for (int steps = 0;; ++steps) {
      const double step = step_to_zero();
      const double place = latest_.arclength + step;
      if (!(std::abs(2 * place - a_.arclength - b_.arclength) <=
            (1 + location_settings.spacing) * length())) {
        return false;
      }
      std::optional<ProbedOrbit> next =
          probe_.next_to(latest_, step, fineness, test_.needs_multipliers);
      if (!has_value(test_, next)) return false;
      const double change = test_.value(*next) - test_.value(latest_);
      if (next->orbit.profile.mesh == latest_.orbit.profile.mesh &&
          std::abs(step) > location_settings.good_interpolation) {
        take_slope(change, step);
      }
      latest_ = std::move(*next);
      const double rest = std::abs(step_to_zero());
      if (slope_error_ * rest < location_settings.good_interpolation) return true;
      if (steps > 1 && !(rest < location_settings.contraction * std::abs(step))) return false;
    }
  }

  // A secant's slope is off in proportion to its span. The change from the last one shows how much.
  void take_slope(double change, double span) {
    const double surprise = std::abs(slope_ * span / change - 1);
    slope_error_ = std::abs(span) * std::max(surprise / span_, 1 / length());
    slope_ = change / span;
    span_ = std::abs(span);
  }

  LocatedOrbit estimate() const {
    const double step = step_to_zero();
    LocatedOrbit zero{latest_.arclength + step, latest_.orbit, 0,
                      location_settings.spacing * length(), latest_};
    add_multiple(zero.orbit, step, latest_.tangent);
    Orbit other = zero.orbit;
    add_multiple(other,
                 slope_error_ * std::abs(step) + location_settings.test_noise / std::abs(slope_),
                 latest_.tangent);
    zero.uncertainty = scalar_gap(zero.orbit, other);
    return zero;
  }

  BranchProbe& probe_;
  const BifurcationTest& test_;
  const ProbedOrbit& a_;
  const ProbedOrbit& b_;
  ProbedOrbit latest_;
  double slope_ = 0;
  double span_ = 0;         // Over which it was taken
  double slope_error_ = 1;  // Relative
};

}  // namespace

std::optional<LocatedOrbit> locate_zero(BranchProbe& probe, const BifurcationTest& test,
                                        const ProbedOrbit& a, const ProbedOrbit& b) {
  if (test.is_regular) {
    if (std::optional<LocatedOrbit> zero = SecantSearch(probe, test, a, b).run()) return zero;
  }
  return zero_from_both_sides(probe, test, a, b);
}

}  // namespace ddesem
