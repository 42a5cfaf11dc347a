#include "ddesem/detail/orbits/branch_probe.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/support/error.hpp"
#include "probe_meshes.hpp"

namespace ddesem {
namespace {

struct ProbeSettings {
  // The error of the trivial multiplier, which is about the relative error of the others: above the
  // first no multiplier is used, and below the second all are. Between them they are if all lie
  // `clearance` times their error from the unit circle.
  double unusable_error = 1e-2;
  double negligible_error = 1e-5;
  double clearance = 100;
  double drowning_error = 0.99;  // The nearest to 1 is then about 0, or far away.
  // An orbit of the branch's own accuracy has multipliers with at least this error, whatever the
  // trivial one shows. A rate below the second may be of the size of its error.
  double least_traced_error = branch_tolerance;
  double least_traced_rate = branch_tolerance;
  int suspicious_level = 2;  // Of fineness; most smooth orbits need less.
  // Newton's accuracy for such an orbit, and for the others.
  double rough_accuracy = 1e-9;
  double full_accuracy = 1e-14;
};
constexpr ProbeSettings probe_settings;

double trivial_error_of(const ProbedOrbit& probed) {
  const std::optional<Multipliers>& found = probed.multipliers;
  return found && !found->is_unresolved ? found->trivial_error : HUGE_VAL;
}

// A multiplier near 1, as at a fold, magnifies the error of the trivial one but does not share it.
bool is_clear_of_circle(const ProbedOrbit& probed, double least_error = 0) {
  const double error = trivial_error_of(probed);
  const auto is_clear = [=](Complex z) {
    const double own = error * std::min(1.0, std::abs(z - 1.0) + error);
    return std::abs(std::log(std::abs(z))) > probe_settings.clearance * std::max(own, least_error);
  };
  return error <= probe_settings.unusable_error &&
         std::ranges::all_of(probed.multipliers->nontrivial, is_clear);
}

// Whether the error of the trivial multiplier is small, also beside the distance of the others from
// the unit circle.
bool is_resolved(const ProbedOrbit& probed) {
  return probed.is_crowded || trivial_error_of(probed) < probe_settings.negligible_error ||
         is_clear_of_circle(probed);
}

// Whether a more accurate orbit could tell nothing new.
bool is_plain(const ProbedOrbit& probed) {
  return std::abs(probed.rate) > probe_settings.least_traced_rate &&
         (probed.is_crowded || is_clear_of_circle(probed, probe_settings.least_traced_error));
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

int ProbedOrbit::unstable() const {
  if (is_crowded) return many_unstable;
  return multipliers ? multipliers->unstable() : -1;
}

double ProbedOrbit::excess(int rank, int neutral) const {
  const double modulus = std::abs(multiplier(rank, neutral));
  return (modulus - 1) / (modulus + 1);
}

ProbedOrbit BranchProbe::measured(ProbedOrbit probed, bool with_multipliers) const {
  const Orbit& tangent = probed.tangent;
  probed.rate =
      tangent.parameters[curve_.parameter] / probed.scales.extra.back() /
      std::sqrt(scaled_product(tangent, tangent, probed.scales, varied_parameters(curve_)));
  if (!with_multipliers) return probed;
  const Model& model = corrector_.model();
  const auto compute_on = [&](const Mesh& mesh) {
    const Orbit orbit = on_mesh(probed.orbit, mesh_for_modes(mesh, probed.scales));
    probed.multipliers = curve_.counts_crowds
                             ? floquet_multipliers(corrector_.observer(), model, orbit, 1)
                             : deciding_multipliers(corrector_.observer(), model, orbit);
    probed.is_crowded = probed.multipliers->is_uncounted;
  };
  try {
    compute_on(probed.orbit.profile.mesh);
    if (!is_resolved(probed) && has_kinks(probed)) {
      probed.has_kinks = true;
      compute_on(mesh_on_kinks(model, probed.orbit, probed.scales, 0));
    }
  } catch (const NumericalError&) {
    return probed;
  }
  probed.is_drowned = probed.multipliers->trivial_error > probe_settings.drowning_error;
  if (probed.is_crowded || trivial_error_of(probed) > probe_settings.unusable_error)
    probed.multipliers.reset();
  return probed;
}

std::optional<ProbedOrbit> BranchProbe::interpolated(double arclength, bool with_multipliers) {
  if (poll_) poll_();
  Orbit orbit = orbit_at(branch_, arclength);
  if (!is_silent_)
    corrector_.report(TraceReport::Stage::finding_bifurcations, orbit.parameters, &orbit);
  Orbit tangent = tangent_at(branch_, arclength);
  try {
    Scales scales = curve_scales(corrector_.model(), curve_, orbit, tangent);
    Mesh mesh = orbit.profile.mesh;
    return measured({arclength,
                     std::move(orbit),
                     std::move(tangent),
                     0,
                     {},
                     std::move(scales),
                     std::move(mesh)},
                    with_multipliers);
  } catch (const NumericalError&) {
    return std::nullopt;
  }
}

bool BranchProbe::has_kinks(const ProbedOrbit& probed) const {
  return probed.has_kinks ? *probed.has_kinks
                          : is_limited_by_kinks(corrector_.model(), probed.orbit, probed.scales);
}

std::optional<ProbedOrbit> BranchProbe::corrected(const ProbedOrbit& base, double offset,
                                                  std::optional<int> fineness,
                                                  bool with_multipliers) {
  if (poll_) poll_();
  Orbit guess = base.orbit;
  add_multiple(guess, offset, base.tangent);
  try {
    const std::optional<bool> kinks = fineness ? has_kinks(base) : base.has_kinks;
    Mesh mesh = base.traced_mesh;
    if (fineness) {
      mesh = *kinks ? mesh_on_kinks(corrector_.model(), guess, base.scales, *fineness)
                    : finer_mesh(mesh, *fineness);
    }
    guess = on_mesh(guess, mesh);
    const Orbit direction = on_mesh(base.tangent, mesh);
    const double accuracy =
        fineness && !*kinks ? probe_settings.full_accuracy : probe_settings.rough_accuracy;
    std::optional<Landing> landing =
        corrector_.land(curve_, guess, direction, base.scales, accuracy);
    if (!landing) return std::nullopt;
    return measured({base.arclength + offset,
                     std::move(landing->orbit),
                     std::move(landing->tangent),
                     0,
                     {},
                     base.scales,
                     base.traced_mesh,
                     kinks},
                    with_multipliers);
  } catch (const NumericalError&) {
    return std::nullopt;
  }
}

std::optional<ProbedOrbit> BranchProbe::beside(double arclength, double offset, int fineness,
                                               bool with_multipliers) {
  std::optional<ProbedOrbit> centre = interpolated(arclength, false);
  if (!centre) return std::nullopt;
  // The errors of interpolation hide weak kinks, which are the likely reason for a fine level.
  if (fineness >= probe_settings.suspicious_level && !has_kinks(*centre)) {
    const std::optional<ProbedOrbit> exact = corrected(*centre, 0, std::nullopt, false);
    centre->has_kinks = exact && has_kinks(*exact);
  }
  return next_to(*centre, offset, fineness, with_multipliers);
}

std::optional<ProbedOrbit> BranchProbe::next_to(const ProbedOrbit& base, double offset,
                                                int fineness, bool with_multipliers) {
  return corrected(base, offset, fineness, with_multipliers);
}

std::optional<ProbedOrbit> BranchProbe::roughly_at(double arclength, bool with_multipliers) {
  const bool is_traced =
      std::ranges::binary_search(branch_.points, arclength, {}, &BranchPoint::arclength);
  std::optional<ProbedOrbit> probed = interpolated(arclength, is_traced && with_multipliers);
  if (is_traced || !probed) return probed;
  return corrected(*probed, 0, std::nullopt, with_multipliers);
}

std::optional<ProbedOrbit> BranchProbe::glance_at(double arclength) {
  std::optional<ProbedOrbit> probed = roughly_at(arclength);
  return probed && is_plain(*probed) ? probed : at(arclength);
}

std::optional<ProbedOrbit> BranchProbe::at(double arclength) {
  std::optional<ProbedOrbit> probed = beside(arclength, 0, 0);
  if (probed && (is_resolved(*probed) || probed->is_drowned)) return probed;
  std::optional<ProbedOrbit> finer =
      probed ? next_to(*probed, 0, 2, true) : beside(arclength, 0, 2);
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

}  // namespace ddesem
