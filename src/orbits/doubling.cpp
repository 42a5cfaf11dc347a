#include "ddesem/detail/orbits/doubling.hpp"

#include <cmath>

#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/orbits/departure.hpp"

namespace ddesem {
namespace {

// The profile, followed by `sign` times itself.
Profile run_twice(const Profile& once, double sign) {
  Profile twice(once.mesh.doubled(), once.components);
  const std::size_t half = once.mesh.points();
  for (int k = 0; k < once.components; ++k) {
    const std::span<double> y = twice.component(k);
    for (std::size_t i = 0; i < half; ++i) {
      y[i] = once.component(k)[i];
      y[half + i] = sign * y[i];
    }
    y.back() = y.front();
  }
  return twice;
}

}  // namespace

BranchPoint point_at_doubling(const Model& model, const Orbit& orbit, int generation) {
  return point_at_doubling(
      model, bifurcation_at(BifurcationType::period_doubling, make_branch_point(orbit, {})),
      generation);
}

BranchPoint point_at_doubling(const Model& model, const Bifurcation& doubling, int generation) {
  // The alternating part shrinks by Feigenbaum's factor of 2.5 from one doubling to the next.
  constexpr double first_step = 0.02;
  constexpr double shrinking = 0.4;
  const Orbit& orbit = doubling.orbit;
  const Profile mode =
      doubling.mode_re.values.empty() ? doubling_mode(model, orbit) : doubling.mode_re;
  Mesh mesh = orbit.profile.mesh.doubled();
  mesh.degree = branch_degree;
  Orbit doubled = on_mesh({run_twice(orbit.profile, 1), 2 * orbit.period, orbit.parameters}, mesh);
  Orbit tangent =
      on_mesh({run_twice(mode, -1), 0, std::vector<double>(orbit.parameters.size())}, mesh);
  const double step = first_step * std::pow(shrinking, generation);
  const double size = alternation(tangent, measure_scales(model, doubled, {}));
  BranchPoint point =
      make_branch_point(std::move(doubled), multiple(step / size, std::move(tangent)));
  point.is_singular = true;
  return point;
}

Orbit alternating_part(const Orbit& orbit) {
  Orbit part{orbit.profile, 0, std::vector<double>(orbit.parameters.size())};
  const Profile shifted = resample(Series<double>(orbit.profile), orbit.profile.mesh, 0.5);
  add_multiple(part, -1, {shifted, 0, part.parameters});
  return multiple(0.5, std::move(part));
}

double alternation(const Orbit& orbit, const Scales& scales) {
  const Orbit part = alternating_part(orbit);
  return std::sqrt(scaled_product(part, part, scales, {}));
}

}  // namespace ddesem
