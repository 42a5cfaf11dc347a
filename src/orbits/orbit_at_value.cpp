#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/tracer.hpp"

namespace ddesem {
namespace {

// A correction that moves an interpolated guess further than this may have led to another orbit
// with the same value, as it can next to a fold.
constexpr double interpolation_error = 0.003;
// The branch was traced past the value in one step, so a few must do to reach it.
constexpr int most_retraced_steps = 40;

std::optional<Orbit> corrected_at(Corrector& corrector, const Curve& curve, const Orbit& near,
                                  double value, int degree) {
  Mesh mesh = near.profile.mesh;
  mesh.degree = degree;
  const Orbit guess = on_mesh(near, mesh);
  Orbit orbit = guess;
  orbit.parameters[curve.parameter] = value;
  const bool is_near =
      corrector.correct(orbit, curve.closure, {.accuracy = 1e-11, .impatient = true}).converged() &&
      distance(orbit, guess, measure_scales(corrector.model(), guess, {})) < interpolation_error;
  return is_near ? std::optional(std::move(orbit)) : std::nullopt;
}

// Steps from a point of the branch towards `arclength`, until the parameter has the value.
std::optional<Orbit> retraced(Corrector& corrector, const Curve& curve, BranchPoint start,
                              double arclength, double value) {
  const int p = curve.parameter;
  const double side = start.orbit.parameters[p] < value ? 1 : -1;
  const double length = arclength - start.arclength;
  start.tangent = multiple(length * (length > 0 ? 1 : start.arrival), std::move(start.tangent));
  const Boundary goal{[=](const Orbit& orbit) { return side * (value - orbit.parameters[p]); }, "",
                      [=](Orbit& orbit) { orbit.parameters[p] = value; }};
  Tracer tracer(corrector, curve, std::move(start), {goal});
  for (int step = 0; step < most_retraced_steps && tracer.heading() != -side && tracer.step();
       ++step) {
  }
  return tracer.boundary() == 0 ? std::optional(tracer.points().back().orbit) : std::nullopt;
}

}  // namespace

std::optional<Orbit> orbit_at_value(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    double arclength, double value, int degree) {
  if (auto orbit = corrected_at(corrector, curve, orbit_at(branch, arclength), value, degree)) {
    return orbit;
  }
  const std::vector<BranchPoint>& points = branch.points;
  const auto after = std::ranges::lower_bound(points.begin(), points.end() - 1, arclength, {},
                                              &BranchPoint::arclength);
  if (after->arclength == arclength || after == points.begin()) {
    return after->is_singular ? std::nullopt : std::optional(after->orbit);
  }
  // The parameter is monotonic between the two. Its rate is sure at the one that is further from a
  // turn, and 0 at a Hopf or period-doubling point.
  const auto rate = [&](const BranchPoint& point) {
    return std::abs(point.tangent.parameters[curve.parameter]);
  };
  const BranchPoint& start = rate(after[-1]) > after->arrival * rate(*after) ? after[-1] : *after;
  const std::optional<Orbit> orbit = retraced(corrector, curve, start, arclength, value);
  return orbit ? corrected_at(corrector, curve, *orbit, value, degree).value_or(*orbit) : orbit;
}

}  // namespace ddesem
