#include "ddesem/detail/orbits/branch_probe.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/continuation/event_locator.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

struct ProbeSettings {
  // Added to the branch's degree at the first level of fineness, and at the others. From the third
  // on, the intervals are halved too.
  int first_degree = 4;
  int finer_degree = 8;
  int finest_level = 3;
  // The error of the trivial multiplier: above the first no multiplier is used, and below the
  // second all are. Below the third they are if all lie `clearance` times that error from the unit
  // circle.
  double unusable_error = 1e-2;
  double negligible_error = 1e-5;
  double tolerable_error = 1e-3;
  double clearance = 1000;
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
};
constexpr ProbeSettings probe_settings;

Mesh probe_mesh(Mesh mesh, int fineness) {
  mesh.degree =
      branch_degree + (fineness == 0 ? probe_settings.first_degree : probe_settings.finer_degree);
  for (int level = 2; level <= fineness; ++level) {
    mesh = bisect(mesh, std::vector<bool>(mesh.intervals, true));
  }
  return mesh;
}

double trivial_error_of(const ProbedOrbit& probed) {
  const std::optional<Multipliers>& found = probed.multipliers;
  return found && !found->is_unresolved ? found->trivial_error : HUGE_VAL;
}

// Whether the error of the trivial multiplier is small, also beside the distance of the others from
// the unit circle.
bool is_resolved(const ProbedOrbit& probed) {
  const double error = trivial_error_of(probed);
  const auto is_clear = [=](Complex z) {
    return std::abs(std::abs(z) - 1) > probe_settings.clearance * error;
  };
  return error < probe_settings.negligible_error ||
         (error < probe_settings.tolerable_error &&
          std::ranges::all_of(probed.multipliers->nontrivial, is_clear));
}

// The largest relative difference in the period and the parameters.
double scalar_gap(const Orbit& a, const Orbit& b) {
  double gap = std::abs(a.period / b.period - 1);
  for (std::size_t q = 0; q < a.parameters.size(); ++q) {
    const double size = std::abs(a.parameters[q]) + std::abs(b.parameters[q]);
    if (size > 0)
      gap = std::max(gap, std::abs(a.parameters[q] - b.parameters[q]) /
                              (size + probe_settings.small_parameter));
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
    if (!probed || (test.needs_multipliers && !probed->multipliers)) return std::nullopt;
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
      scalar_gap(zero.orbit, rough.orbit) + probe_settings.test_noise * std::abs(sensitivity);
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
    if (best && best->uncertainty < probe_settings.good_interpolation) break;
  }
  return best;
}

}  // namespace

Complex ProbedOrbit::multiplier(int rank, int neutral) const {
  std::vector<Complex> values = multipliers ? multipliers->nontrivial : std::vector<Complex>();
  for (int i = 0; i < neutral && !values.empty(); ++i) {
    values.erase(
        std::ranges::min_element(values, {}, [](Complex z) { return std::abs(std::abs(z) - 1); }));
  }
  if (rank < values.size()) return values[rank];
  // The last that is known bounds the others.
  return values.empty() || std::abs(values.back()) > 1 ? 0 : values.back();
}

double ProbedOrbit::excess(int rank, int neutral) const {
  const double modulus = std::abs(multiplier(rank, neutral));
  return (modulus - 1) / (modulus + 1);
}

std::optional<ProbedOrbit> BranchProbe::beside(double arclength, double offset, int fineness,
                                               bool with_multipliers) {
  if (poll_) poll_();
  const Model& model = corrector_.model();
  const Orbit centre = orbit_at(branch_, arclength);
  corrector_.report(TraceReport::Stage::finding_bifurcations, centre.parameters, &centre);
  const Orbit direction = tangent_at(branch_, arclength);
  Orbit guess = on_mesh(centre, probe_mesh(centre.profile.mesh, fineness));
  add_multiple(guess, offset, direction);
  std::optional<ProbedOrbit> probed;
  try {
    const Scales scales = curve_scales(model, curve_, centre, direction);
    std::optional<Landing> landing = corrector_.land(curve_, guess, direction, scales, 1e-14);
    if (!landing) return std::nullopt;
    const Orbit& tangent = landing->tangent;
    const double rate =
        tangent.parameters[curve_.parameter] / scales.extra.back() /
        std::sqrt(scaled_product(tangent, tangent, scales, varied_parameters(curve_)));
    probed = {arclength + offset, std::move(landing->orbit), std::move(landing->tangent), rate, {}};
    if (with_multipliers)
      probed->multipliers = floquet_multipliers(corrector_.observer(), model, probed->orbit, 1);
  } catch (const NumericalError&) {
    return probed;
  }
  if (trivial_error_of(*probed) > probe_settings.unusable_error) probed->multipliers.reset();
  return probed;
}

std::optional<ProbedOrbit> BranchProbe::at(double arclength) {
  std::optional<ProbedOrbit> probed = beside(arclength, 0, 0);
  if (probed && is_resolved(*probed)) return probed;
  std::optional<ProbedOrbit> finer = beside(arclength, 0, 2);
  return finer && (!probed || trivial_error_of(*finer) <= trivial_error_of(*probed)) ? finer
                                                                                     : probed;
}

bool BranchProbe::has_fold_between(const Orbit& a, const Orbit& b) {
  const Curve plain{curve_.parameter, {}};
  const Scales scales = measure_scales(corrector_.model(), a, varied_parameters(plain));
  Orbit direction = multiple(0, a);
  direction.parameters[plain.parameter] = scales.extra.back();
  const std::optional<Landing> first = corrector_.land(plain, a, direction, scales);
  const std::optional<Landing> second = corrector_.land(plain, b, direction, scales);
  return !first || !second ||
         scaled_product(first->tangent, on_mesh(second->tangent, a.profile.mesh), scales, {}) < 0;
}

std::optional<LocatedOrbit> locate_zero(BranchProbe& probe, const BifurcationTest& test,
                                        const ProbedOrbit& a, const ProbedOrbit& b) {
  const double length = b.arclength - a.arclength;
  const auto search = [&](int fineness) {
    const auto orbit_at = [&](double arclength) {
      std::optional<ProbedOrbit> probed =
          probe.beside(arclength, 0, fineness, test.needs_multipliers);
      if (probed && test.needs_multipliers && !probed->multipliers) probed.reset();
      return probed;
    };
    const double arclength =
        engine::locate_event(orbit_at, test.value,
                             {a.arclength, b.arclength, test.value(a), test.value(b)},
                             probe_settings.bracket_width * length)
            .place;
    return best_interpolation(probe, test, arclength, probe_settings.spacing * length, fineness);
  };

  std::optional<LocatedOrbit> best;
  for (int fineness = 0; fineness <= probe_settings.finest_level; ++fineness) {
    std::optional<LocatedOrbit> finer;
    if (best) finer = best_interpolation(probe, test, best->arclength, best->spacing, fineness);
    if (!finer) finer = search(fineness);
    if (!finer) continue;
    // Until a second mesh confirms it, the zero could be anywhere between the two orbits.
    const double change =
        best ? scalar_gap(finer->orbit, best->orbit) : scalar_gap(a.orbit, b.orbit);
    const bool is_confirmed = best && change < probe_settings.good_mesh;
    finer->uncertainty = std::max(finer->uncertainty, change);
    best = std::move(finer);
    if (is_confirmed) break;
  }
  return best;
}

}  // namespace ddesem
