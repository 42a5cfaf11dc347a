#include "ddesem/detail/orbits/interpolation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/linalg/roots.hpp"

namespace ddesem {
namespace {

// The weights of (second - first), the first tangent and the second tangent.
using HermiteWeights = std::array<double, 3>;

HermiteWeights hermite_weights(const BranchPoint& from, const BranchPoint& to, double arclength,
                               bool derivative) {
  const double length = to.arclength - from.arclength;
  const double x = (arclength - from.arclength) / length;
  if (derivative) {
    return {6 * x * (1 - x) / length, (1 - x) * (1 - 3 * x), x * (3 * x - 2) * to.arrival};
  }
  return {x * x * (3 - 2 * x), length * x * (1 - x) * (1 - x),
          length * x * x * (x - 1) * to.arrival};
}

template <class Pick>
double scalar_between(const BranchPoint& from, const BranchPoint& to, double arclength,
                      const Pick& pick) {
  const HermiteWeights w = hermite_weights(from, to, arclength, false);
  return pick(from.orbit) + w[0] * (pick(to.orbit) - pick(from.orbit)) + w[1] * pick(from.tangent) +
         w[2] * pick(to.tangent);
}

Orbit interpolated(const Branch& branch, double arclength, bool derivative) {
  const std::vector<BranchPoint>& points = branch.points;
  const auto to = std::ranges::lower_bound(points.begin(), points.end() - 1, arclength, {},
                                           &BranchPoint::arclength);
  if (to == points.begin() || to->arclength <= arclength)
    return derivative ? to->tangent : to->orbit;
  const BranchPoint& from = to[-1];
  const HermiteWeights w = hermite_weights(from, *to, arclength, derivative);
  const bool is_nearer_to_end = arclength > (from.arclength + to->arclength) / 2;
  const Orbit first = on_mesh(from.orbit, (is_nearer_to_end ? *to : from).orbit.profile.mesh);
  Orbit result = multiple(-1, first);
  add_multiple(result, 1, to->orbit);
  result = multiple(w[0], std::move(result));
  add_multiple(result, w[1], from.tangent);
  add_multiple(result, w[2], to->tangent);
  if (!derivative) add_multiple(result, 1, first);
  return result;
}

}  // namespace

Orbit orbit_at(const Branch& branch, double arclength) {
  return interpolated(branch, arclength, false);
}

Orbit tangent_at(const Branch& branch, double arclength) {
  return interpolated(branch, arclength, true);
}

double period_between(const BranchPoint& from, const BranchPoint& to, double arclength) {
  return scalar_between(from, to, arclength, [](const Orbit& orbit) { return orbit.period; });
}

double crossing_between(const BranchPoint& from, const BranchPoint& to, int parameter,
                        double value) {
  const auto offset = [&](const Orbit& orbit) { return orbit.parameters[parameter]; };
  return find_root([&](double s) { return scalar_between(from, to, s, offset) - value; },
                   from.arclength, to.arclength, offset(from.orbit) - value,
                   offset(to.orbit) - value, 1e-13 * (to.arclength - from.arclength));
}

std::optional<Orbit> orbit_at_value(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    double arclength, double value, int degree) {
  Orbit guess = orbit_at(branch, arclength);
  Mesh mesh = guess.profile.mesh;
  mesh.degree = degree;
  guess = on_mesh(guess, mesh);
  const std::vector<int> varied = varied_parameters(curve);
  const Scales scales = measure_scales(corrector.model(), guess, varied);
  // Near a fold the guess may lie closer to the other orbit with this value. Then it is first moved
  // onto the branch, and along it, where the branch's own direction keeps it on its side.
  Orbit direction;
  for (int attempt = 0; attempt < 6; ++attempt) {
    Orbit orbit = guess;
    orbit.parameters[curve.parameter] = value;
    const bool converged =
        corrector.correct(orbit, curve.closure, {.accuracy = 1e-11, .impatient = true}).converged();
    if (converged && distance(orbit, guess, scales) < (attempt == 0 ? 0.003 : 0.03)) return orbit;
    if (attempt == 0) direction = tangent_at(branch, arclength);
    if (direction.period == 0) return converged ? std::optional(orbit) : std::nullopt;
    std::optional<Landing> landing = corrector.land(curve, guess, direction, scales);
    if (!landing) break;
    guess = landing->orbit;
    direction = std::move(landing->tangent);
    const double length = std::sqrt(scaled_product(direction, direction, scales, varied));
    const double step =
        (value - guess.parameters[curve.parameter]) / direction.parameters[curve.parameter];
    add_multiple(guess, std::clamp(step, -0.1 / length, 0.1 / length), direction);
  }
  return std::nullopt;
}

}  // namespace ddesem
