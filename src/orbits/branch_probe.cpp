#include "ddesem/detail/orbits/branch_probe.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/linalg/roots.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr double usable_trivial_error = 1e-2;
// The error of a test function on any mesh, from rounding and the tolerance of the tangent.
constexpr double test_noise = 2e-12;
constexpr int finest_probe_level = 3;

Mesh probe_mesh(Mesh mesh, int fineness) {
  mesh.degree = branch_degree + (fineness == 0 ? 4 : 8);
  for (int level = 2; level <= fineness; ++level) {
    mesh = bisect(mesh, std::vector<bool>(mesh.intervals, true));
  }
  return mesh;
}

double trivial_error_of(const ProbedOrbit& probed) {
  return probed.multipliers ? probed.multipliers->trivial_error : HUGE_VAL;
}

// Whether the error of the trivial multiplier is small, also beside the distance of the others from
// the unit circle.
bool is_resolved(const ProbedOrbit& probed) {
  const double error = trivial_error_of(probed);
  const auto is_clear = [=](Complex z) { return std::abs(std::abs(z) - 1) > 1000 * error; };
  return error < 1e-5 ||
         (error < 1e-3 && std::ranges::all_of(probed.multipliers->nontrivial, is_clear));
}

// The largest relative difference in the period and the parameters.
double scalar_gap(const Orbit& a, const Orbit& b) {
  double gap = std::abs(a.period / b.period - 1);
  for (std::size_t q = 0; q < a.parameters.size(); ++q) {
    const double size = std::abs(a.parameters[q]) + std::abs(b.parameters[q]);
    if (size > 0) gap = std::max(gap, std::abs(a.parameters[q] - b.parameters[q]) / (size + 1e-3));
  }
  return gap;
}

// The value at 0 of the polynomial that takes each of `values` to its orbit.
LocatedOrbit orbit_at_zero(std::span<const double> values, std::span<const ProbedOrbit> orbits) {
  const SmallMatrix<double> weights = lagrange_matrix<double>(values, std::array{0.0});
  // In differences, so that the fixed parameters keep their values exactly.
  LocatedOrbit result{orbits[0].arclength, orbits[0].orbit, 0, 0, {}};
  for (int i = 1; i < orbits.size(); ++i) {
    Orbit difference = orbits[i].orbit;
    add_multiple(difference, -1, orbits[0].orbit);
    add_multiple(result.orbit, weights(0, i), difference);
    result.arclength += weights(0, i) * (orbits[i].arclength - orbits[0].arclength);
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
  const double sign = values[0] < 0 ? 1 : -1;
  const auto is_out_of_order = [=](double x, double y) { return !(sign * x < sign * y); };
  if (!(sign * values.back() > 0) ||
      std::ranges::adjacent_find(values, is_out_of_order) != values.end()) {
    return std::nullopt;
  }
  LocatedOrbit zero = orbit_at_zero(values, orbits);
  const LocatedOrbit rough = orbit_at_zero(std::span(values).last(5), std::span(orbits).last(5));
  const double sensitivity = scalar_gap(orbits[0].orbit, orbits[5].orbit) / (values[5] - values[0]);
  zero.uncertainty = scalar_gap(zero.orbit, rough.orbit) + test_noise * std::abs(sensitivity);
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
    if (best && best->uncertainty < 3e-10) break;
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
  const Orbit direction = tangent_at(branch_, arclength);
  Orbit guess = on_mesh(centre, probe_mesh(centre.profile.mesh, fineness));
  add_multiple(guess, offset, direction);
  std::optional<ProbedOrbit> probed;
  try {
    const Scales scales = measure_scales(model, centre, varied_parameters(curve_));
    std::optional<Landing> landing = corrector_.land(curve_, guess, direction, scales, 1e-14);
    if (!landing) return std::nullopt;
    const double rate = landing->tangent.parameters[curve_.parameter] / scales.extra.back();
    probed = {arclength + offset, std::move(landing->orbit), std::move(landing->tangent), rate, {}};
    if (with_multipliers) probed->multipliers = floquet_multipliers(model, probed->orbit, 1);
  } catch (const NumericalError&) {
    return probed;
  }
  if (trivial_error_of(*probed) > usable_trivial_error) probed->multipliers.reset();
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
    const auto value = [&](double arclength) {
      const std::optional<ProbedOrbit> probed =
          probe.beside(arclength, 0, fineness, test.needs_multipliers);
      // A failure most likely comes from the singularity itself. If not, the interpolation fails.
      return !probed || (test.needs_multipliers && !probed->multipliers) ? 0 : test.value(*probed);
    };
    const double arclength =
        find_root(value, a.arclength, b.arclength, test.value(a), test.value(b), 5e-4 * length);
    return best_interpolation(probe, test, arclength, 0.01 * length, fineness);
  };

  std::optional<LocatedOrbit> best;
  for (int fineness = 0; fineness <= finest_probe_level; ++fineness) {
    std::optional<LocatedOrbit> finer;
    if (best) finer = best_interpolation(probe, test, best->arclength, best->spacing, fineness);
    if (!finer) finer = search(fineness);
    if (!finer) continue;
    // Until a second mesh confirms it, the zero could be anywhere between the two orbits.
    const double change =
        best ? scalar_gap(finer->orbit, best->orbit) : scalar_gap(a.orbit, b.orbit);
    const bool is_confirmed = best && change < 1e-9;
    finer->uncertainty = std::max(finer->uncertainty, change);
    best = std::move(finer);
    if (is_confirmed) break;
  }
  return best;
}

}  // namespace ddesem
