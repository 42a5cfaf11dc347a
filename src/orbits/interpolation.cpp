#include "ddesem/detail/orbits/interpolation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/linalg/roots.hpp"
#include "moving_mesh.hpp"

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

// One end of a step, as it is seen from the step's frame.
struct FramedEnd {
  Orbit orbit;
  Orbit motion;  // The tangent, with the motion of the frame
};

FramedEnd framed(const BranchPoint& point, double rate, const Mesh& mesh,
                 std::span<const double> velocities, double drift) {
  FramedEnd end{on_mesh(point.orbit, mesh), multiple(rate, on_mesh(point.tangent, mesh))};
  add_transport(end.motion, drift_of(end.orbit), 1, velocities, drift);
  return end;
}

// Adds up values by their place in the mesh, whatever their times.
void add_values(Orbit& sum, double factor, Orbit term) {
  term.profile.mesh = sum.profile.mesh;
  add_multiple(sum, factor, term);
}

Orbit interpolated(const Branch& branch, double arclength, bool derivative) {
  const std::vector<BranchPoint>& points = branch.points;
  const auto to = std::ranges::lower_bound(points.begin(), points.end() - 1, arclength, {},
                                           &BranchPoint::arclength);
  if (to == points.begin() || to->arclength <= arclength) {
    return derivative ? to->tangent : to->orbit;
  }
  const BranchPoint& from = to[-1];
  const double length = to->arclength - from.arclength;
  const double x = (arclength - from.arclength) / length;
  const StepFrame& frame = to->frame;
  Mesh mesh = (x > 0.5 ? *to : from).orbit.profile.mesh;
  std::array meshes{mesh, mesh};
  std::vector<double> velocities;
  if (!frame.from.breakpoints.empty()) {
    meshes = {Mesh::with_breakpoints(frame.from.breakpoints, mesh.degree),
              Mesh::with_breakpoints(frame.to.breakpoints, mesh.degree)};
    mesh = meshes[0];
    for (int j = 0; j <= mesh.intervals; ++j) {
      velocities.push_back((meshes[1].breakpoint(j) - meshes[0].breakpoint(j)) / length);
      mesh.breakpoints[j] += x * length * velocities[j];
    }
  }
  const FramedEnd first = framed(from, 1, meshes[0], velocities, frame.from.drift);
  const FramedEnd last = framed(*to, to->arrival, meshes[1], velocities, frame.to.drift);
  const auto combined = [&](const HermiteWeights& w) {
    Orbit sum = last.orbit;
    sum.profile.mesh = mesh;
    add_values(sum, -1, first.orbit);
    sum = multiple(w[0], std::move(sum));
    add_values(sum, w[1], first.motion);
    add_values(sum, w[2] / to->arrival, last.motion);
    return sum;
  };
  Orbit orbit = combined(hermite_weights(from, *to, arclength, false));
  add_values(orbit, 1, first.orbit);
  if (!derivative) return orbit;
  Orbit tangent = combined(hermite_weights(from, *to, arclength, true));
  add_transport(tangent, drift_of(orbit), -1, velocities,
                -std::lerp(frame.from.drift, frame.to.drift, x));
  return tangent;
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

}  // namespace ddesem
