#include "ddesem/continuation/first_point.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/analysis/extrema.hpp"
#include "ddesem/support/error.hpp"
#include "ddesem/support/vectors.hpp"

namespace ddesem {
namespace {

// The residual of equilibrium + size * mode, relative to the linear terms of its equation.
double nonlinearity(const Model& model, const Orbit& equilibrium, const Orbit& mode, double size) {
  Orbit orbit = equilibrium;
  add_multiple(orbit, size, mode);
  const Scales scales = measure_scales(model, orbit, {});
  const std::vector<double> residuals = measure_intervals(model, orbit, scales).whole.largest;
  double largest = 0;
  for (int k = 0; k < model.size(); ++k) {
    // A component that the mode leaves at rest moves with the square of the amplitude, if at all.
    const auto [low, high] = std::ranges::minmax(orbit.profile.component(k));
    if (std::isfinite(residuals[k]) && high - low < scales.value[k]) continue;
    largest =
        std::max(largest, residuals[k] * orbit.period / (2 * math::pi<double> * scales.row[k]));
  }
  return largest;
}

// Components in an invariant subspace come out of the Hopf search as rounding errors, which would
// be taken for their scale. They are the tiny ones whose equations hold exactly once they are 0.
void clear_resting_components(const Model& model, Orbit& equilibrium, Orbit& mode) {
  const auto size = [](const Orbit& orbit, int k) {
    return max_norm(orbit.profile.stride(), orbit.profile.component(k).data());
  };
  std::vector<int> resting;
  for (int k = 0; k < model.size(); ++k) {
    if (size(equilibrium, k) < 1e-10 && size(mode, k) < 1e-10) resting.push_back(k);
  }
  const auto cleared = [&](Orbit orbit) {
    for (const int k : resting) std::ranges::fill(orbit.profile.component(k), 0.0);
    return orbit;
  };
  while (!resting.empty()) {
    Orbit orbit = cleared(equilibrium);
    add_multiple(orbit, 1e-10, cleared(mode));
    const std::vector<double> residuals =
        measure_intervals(model, orbit, measure_scales(model, orbit, {})).whole.largest;
    if (std::erase_if(resting, [&](int k) { return residuals[k] != 0; }) == 0) break;
  }
  equilibrium = cleared(equilibrium);
  mode = cleared(mode);
}

}  // namespace

BranchPoint make_branch_point(Orbit orbit, Orbit tangent) {
  Extrema extrema = find_extrema(orbit.profile, Series<double>(orbit.profile));
  BranchPoint point;
  point.orbit = std::move(orbit);
  point.tangent = std::move(tangent);
  point.min = std::move(extrema.min);
  point.max = std::move(extrema.max);
  return point;
}

BranchPoint point_at_hopf(const Model& model, const HopfPoint& hopf) {
  const Mesh mesh = Mesh::uniform(4, branch_degree);
  const int n = model.size();
  Orbit equilibrium{interpolate(mesh, n, [&](int k, double) { return hopf.equilibrium[k]; }),
                    2 * math::pi<double> / hopf.frequency, hopf.parameters};
  const auto wave = [&](int k, double t) {
    return (hopf.mode[k] * std::polar(1.0, 2 * math::pi<double> * t)).real();
  };
  Orbit mode{interpolate(mesh, n, wave), 0, std::vector<double>(hopf.parameters.size())};
  clear_resting_components(model, equilibrium, mode);

  // The equilibrium may be 0, so only the nonlinear terms can say what size is small.
  constexpr double wanted = 0.01;
  double size = HUGE_VAL;
  for (int k = 0; k < n; ++k) {
    const double ratio = std::abs(hopf.equilibrium[k] / hopf.mode[k]);
    if (equilibrium.profile.component(k)[0] != 0 && std::abs(hopf.mode[k]) > 1e-30)
      size = std::min(size, 0.01 * ratio);
  }
  if (std::isinf(size)) size = 0.01;
  double small = 0;
  double large = HUGE_VAL;
  for (int attempt = 0; attempt < 60 && large > 2 * small; ++attempt) {
    const double excess = nonlinearity(model, equilibrium, mode, size) / wanted;
    (excess <= 1 ? small : large) = size;
    if (excess <= 1 && excess > 0.3) break;
    size = small > 0 && large < HUGE_VAL ? std::sqrt(small * large)
                                         : size * std::clamp(0.6 / std::sqrt(excess), 0.03, 30.0);
  }
  if (small > 1e60) {
    throw RunError(
        "the equations are linear, so their periodic orbits have no amplitude of their own");
  }
  return make_branch_point(equilibrium, multiple(small > 0 ? small : size, mode));
}

BranchPoint point_at_orbit(Corrector& corrector, const Curve& curve, const Orbit& orbit) {
  const std::vector<int> varied = varied_parameters(curve);
  const Scales scales = measure_scales(corrector.model(), orbit, varied);
  Orbit direction = multiple(0, orbit);
  direction.parameters[curve.parameter] = 1;
  const std::optional<Landing> landing = corrector.land(curve, orbit, direction, scales);
  if (!landing) throw RunError("the starting orbit is not isolated, so no single branch leaves it");
  const double length =
      std::sqrt(scaled_product(landing->tangent, landing->tangent, scales, varied));
  return make_branch_point(landing->orbit, multiple(0.1 / length, landing->tangent));
}

}  // namespace ddesem
