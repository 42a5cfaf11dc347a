// The meshes of a branch: the members of Corrector that choose them.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/accuracy/kink_mesh.hpp"
#include "ddesem/detail/accuracy/rounding_floor.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr int fewest_branch_intervals = 4;
constexpr int most_branch_intervals = 4000;
// A component has one sign if the product of its extrema is no more negative than this share of the
// square of its range. Below the second share of that range, its residual is held to its own size,
// down to the third.
constexpr double sign_noise = 1e-9;
constexpr double low_share = 1.0 / 30;
constexpr double lowest_weight = 1e-9;
constexpr double most_coarsening = 1.5;  // Of an interval, at one adaptation
// The residual of a kink lasts for a part of one interval, and moves the orbit no more than one
// that is so many times smaller does elsewhere.
constexpr double kink_discount = 30;
// The correction on the new mesh moves the kinks a little. A breakpoint keeps this share of an
// interval before its kink, since the tangent jumps where a kink passes a collocation point.
constexpr double kink_clearance = 0.004;
// Up to this size a mesh is graded towards kinks as towards any front, which also serves the orbits
// between two points, whose kinks are elsewhere. Beyond, that takes too long for what it gains.
constexpr double most_graded_unknowns = 5000;

// A guess is corrected on at least so many intervals, and on so many meshes at most. The last has a
// residual within the multiple of the tolerance, and the next would keep the share of its
// intervals.
constexpr int fewest_settling_intervals = 8;
constexpr int most_settling_rounds = 10;
constexpr double settled_residual = 10;
constexpr double lean_share = 0.8;
// An orbit has collapsed at the first share of the guess's amplitude. A guess has at the second
// share of its scales.
constexpr double collapsed_orbit = 1e-3;
constexpr double collapsed_guess = 1e-4;
constexpr NewtonOptions bold_correction{.accuracy = 1e-10, .impatient = true};
constexpr NewtonOptions damped_correction{
    .accuracy = 1e-10, .most_iterations = 80, .longest_step = 0.1};

// An equation is held to the motion of its own component, but not below its rounding errors.
std::vector<double> residual_units(const Model& model, const Residuals& residuals,
                                   const Scales& scales, double tolerance) {
  constexpr double above_floor = 4;  // Rounding errors must not pass for a demand to refine.
  std::vector<double> units = residuals.reference;
  for (int k = 0; k < model.size(); ++k) {
    const bool algebraic = model.signature().algebraic[k];
    units[k] = std::max({algebraic ? 0 : units[k], scales.row[k] / scales.extra[0],
                         above_floor * rounding_floor_of_g<double>(scales, k) / tolerance});
  }
  return units;
}

// The share of its unit that holds for component k on interval j, at k L + j. A population that
// nearly dies out recovers at a time that depends on how small it got, so where a component of one
// sign is small its residual has to be small too.
std::vector<double> trough_shares(const Profile& profile, const Scales& scales) {
  const std::size_t intervals = profile.mesh.intervals;
  const std::size_t m = profile.mesh.degree;
  std::vector<double> shares(intervals * profile.components, 1);
  for (int k = 0; k < profile.components; ++k) {
    const std::span<const double> y = profile.component(k);
    const auto [low, high] = std::ranges::minmax(y);
    if (low * high < -sign_noise * (high - low) * (high - low) || high - low < scales.value[k] / 2)
      continue;
    for (std::size_t j = 0; j < intervals; ++j) {
      const double share = max_norm(m + 1, &y[j * m]) / (high - low);
      shares[k * intervals + j] = std::clamp(share / low_share, lowest_weight, 1.0);
    }
  }
  return shares;
}

// Every step moves the kinks off their breakpoints, and narrower intervals would hardly lower the
// residual that they leave. So the advice is to put breakpoints on them again.
Corrector::Advice advice_for_kinks(const Model& model, const Orbit& orbit, double residual,
                                   double tolerance, SplitTarget target) {
  const Mesh& mesh = orbit.profile.mesh;
  const double effect = residual / kink_discount;
  // A sensitive branch has a smaller tolerance, and is served as far as this orbit can tell.
  const double level = std::max(effect * tolerance / branch_tolerance, residual / split_foresight);
  for (double& allowed : target.allowed) allowed *= level;
  Mesh advised = split_at_kinks(model, orbit, skeleton_of(mesh, mesh.degree), {}, target);
  for (int j = 1; j < advised.intervals; ++j) {
    advised.breakpoints[j] -= kink_clearance * tolerance / branch_tolerance *
                              std::min(advised.width(j - 1), advised.width(j));
  }
  return {effect, std::move(advised)};
}

}  // namespace

Corrector::Advice Corrector::advise(const Orbit& orbit, const Scales& scales,
                                    double tolerance) const {
  return logged(
      observer_.logbook, [&] { return compute_advice(orbit, scales, tolerance); }, orbit, scales,
      tolerance);
}

Corrector::Advice Corrector::compute_advice(const Orbit& orbit, const Scales& scales,
                                            double tolerance) const {
  const Mesh& mesh = orbit.profile.mesh;
  IntervalResiduals measured = measure_intervals(model_, orbit, scales);
  const std::vector<double> units = residual_units(model_, measured.whole, scales, tolerance);
  const std::vector<double> shares = trough_shares(orbit.profile, scales);
  for (std::size_t i = 0; i < shares.size(); ++i) measured.entries[i] /= shares[i];
  std::vector<double> residuals = measured.in_units(units);
  const double largest = max_norm(residuals.size(), residuals.data());
  if (std::isinf(largest)) return {largest, mesh};
  std::vector<double> excesses = residuals;
  for (double& excess : excesses) excess /= tolerance;
  const std::vector<double> wanted = demands(mesh, excesses, most_coarsening);
  const double total = std::ceil(std::accumulate(wanted.begin(), wanted.end(), 0.0));
  if (total * mesh.degree * model_.size() > most_graded_unknowns &&
      largest > kink_discount * tolerance && has_kinks(model_, orbit, scales, units, residuals)) {
    return advice_for_kinks(model_, orbit, largest, tolerance,
                            {NodeFamily::radau, units, most_branch_intervals, shares});
  }
  const int intervals =
      static_cast<int>(std::clamp<double>(total, fewest_branch_intervals, most_branch_intervals));
  return {largest, equidistribute(mesh, wanted, intervals, mesh.degree)};
}

Orbit Corrector::settle(const Orbit& guess, const Closure& closure) {
  report(TraceReport::Stage::correcting, guess.parameters, &guess);
  const Mesh& mesh = guess.profile.mesh;
  const int intervals = static_cast<int>((mesh.points() + branch_degree - 1) / branch_degree);
  Orbit orbit = on_mesh(
      guess, mesh.similar(std::clamp(intervals, fewest_settling_intervals, most_branch_intervals),
                          branch_degree));
  const Scales scales = measure_scales(model_, orbit, closure.free);
  const double size = amplitude(orbit.profile, scales);
  std::optional<Orbit> settled;
  for (int round = 0; round < most_settling_rounds; ++round) {
    const Orbit start = orbit;
    NewtonReport report = correct(orbit, closure, bold_correction);
    const auto has_collapsed = [&] {
      return !(amplitude(orbit.profile, scales) > collapsed_orbit * size);
    };
    if (!report.converged() || has_collapsed() || orbit.period <= 0) {
      orbit = start;
      report = correct(orbit, closure, damped_correction);
    }
    if (size < collapsed_guess || (std::isfinite(orbit.period) && has_collapsed())) {
      throw NumericalError("the starting orbit collapsed onto an equilibrium");
    }
    if (!report.converged() || orbit.period <= 0) {
      if (settled) break;
      throw NumericalError("the starting orbit could not be corrected: " + describe(report));
    }
    settled = orbit;
    const Advice advice = advise(orbit, measure_scales(model_, orbit, {}), branch_tolerance);
    const bool is_lean = advice.mesh.intervals > lean_share * orbit.profile.mesh.intervals;
    if (advice.residual < settled_residual * branch_tolerance && is_lean) break;
    orbit = on_mesh(orbit, advice.mesh);
  }
  return *settled;
}

}  // namespace ddesem
