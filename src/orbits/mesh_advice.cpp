// The meshes of a branch: the members of Corrector that choose them.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "ddesem/detail/accuracy/adaptation.hpp"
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

// For each interval. An equation is held to the motion of its own component, but not below its
// rounding errors. A population that nearly dies out recovers at a time that depends on how small
// it got, so where a component of one sign is small its residual has to be small too.
std::vector<double> relative_residuals(const Model& model, const Orbit& orbit,
                                       const Scales& scales) {
  const std::size_t intervals = orbit.profile.mesh.intervals;
  const std::size_t m = orbit.profile.mesh.degree;
  IntervalResiduals measured = measure_intervals(model, orbit, scales);
  std::vector<double> units = measured.whole.reference;
  for (int k = 0; k < model.size(); ++k) {
    const bool algebraic = model.signature().algebraic[k];
    units[k] = std::max(algebraic ? 0 : units[k], scales.row[k] / scales.extra[0]);
    const std::span<const double> y = orbit.profile.component(k);
    const auto [low, high] = std::ranges::minmax(y);
    if (low * high < -sign_noise * (high - low) * (high - low) || high - low < scales.value[k] / 2)
      continue;
    for (std::size_t j = 0; j < intervals; ++j) {
      const double share = max_norm(m + 1, &y[j * m]) / (high - low);
      measured.entries[k * intervals + j] /= std::clamp(share / low_share, lowest_weight, 1.0);
    }
  }
  return measured.in_units(units);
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
  std::vector<double> residuals = relative_residuals(model_, orbit, scales);
  const double largest = max_norm(residuals.size(), residuals.data());
  if (std::isinf(largest)) return {largest, mesh};
  for (double& residual : residuals) residual /= tolerance;
  const std::vector<double> wanted = demands(mesh, residuals, most_coarsening);
  const double total = std::ceil(std::accumulate(wanted.begin(), wanted.end(), 0.0));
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
