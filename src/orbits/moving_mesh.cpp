#include "moving_mesh.hpp"

#include <algorithm>
#include <array>

#include "ddesem/detail/linalg/sparse_factors.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {
namespace {

// The mesh moves only if that divides the roughness by this. Smooth orbits gain less.
constexpr double least_smoothing = 5;
// What it costs to stretch an interval, beside what the stretch does to the slopes on it. Without
// this the velocities would follow the errors of the tangent.
constexpr double stretching_cost = 0.3;

// The roughness is the integral of the square of (tangent + u y')' = tangent' + u y'' + u' y'. On
// one interval it is a quadratic in the velocities at the two ends.
struct Roughness {
  double constant = 0;
  std::array<double, 2> linear{};
  std::array<double, 4> quadratic{};
};

std::vector<Roughness> roughness(const Orbit& orbit, const Orbit& tangent, const Scales& scales) {
  const Mesh& mesh = orbit.profile.mesh;
  const std::vector<double>& x = nodes<double>(NodeFamily::legendre, mesh.degree);
  const std::vector<double>& weights = gauss_weights<double>(mesh.degree);
  Places<double> places;
  places.assign(0, mesh.intervals, x);
  const Series<double> drift(drift_of(orbit).profile);
  const Series<double> change(tangent.profile);
  std::vector<double> slopes(places.count + pack_slack);
  std::vector<double> bends = slopes;
  std::vector<double> changes = slopes;
  std::vector<Roughness> parts(mesh.intervals);
  std::vector<double> stiffness(mesh.intervals, 1);
  for (int k = 0; k < orbit.profile.components; ++k) {
    drift.values(k, places, slopes.data());
    drift.slopes(k, places, bends.data());
    change.slopes(k, places, changes.data());
    for (std::size_t p = 0; p < places.count; ++p) {
      const int j = places.interval[p];
      const std::size_t i = p % mesh.degree;
      const double weight = weights[i] * mesh.width(j) / (scales.value[k] * scales.value[k]);
      const double stretch = slopes[p] / mesh.width(j);
      const std::array effect{(1 - x[i]) * bends[p] - stretch, x[i] * bends[p] + stretch};
      parts[j].constant += weight * changes[p] * changes[p];
      for (int a = 0; a < 2; ++a) parts[j].linear[a] += weight * changes[p] * effect[a];
      for (int e = 0; e < 4; ++e) parts[j].quadratic[e] += weight * effect[e / 2] * effect[e % 2];
      stiffness[j] += weight * slopes[p] * slopes[p];
    }
  }
  for (int j = 0; j < mesh.intervals; ++j) {
    const double cost = stretching_cost * stiffness[j] / (mesh.width(j) * mesh.width(j));
    for (int e = 0; e < 4; ++e) parts[j].quadratic[e] += e / 2 == e % 2 ? cost : -cost;
  }
  return parts;
}

}  // namespace

std::vector<double> feature_velocities(const Orbit& orbit, const Orbit& tangent,
                                       const Scales& scales) {
  const int intervals = orbit.profile.mesh.intervals;
  std::vector<MatrixPosition> positions;
  std::vector<double> entries;
  std::vector<double> pull(intervals);
  double at_rest = 0;
  int j = 0;
  for (const Roughness& part : roughness(orbit, tangent, scales)) {
    const std::array ends{j, (j + 1) % intervals};
    for (int e = 0; e < 4; ++e) positions.push_back({ends[e / 2], ends[e % 2]});
    entries.insert(entries.end(), part.quadratic.begin(), part.quadratic.end());
    for (int a = 0; a < 2; ++a) pull[ends[a]] -= part.linear[a];
    at_rest += part.constant;
    ++j;
  }
  SparseFactors<double> factors(intervals, positions);
  if (!factors.factor(entries)) return {};
  std::vector<double> velocities = pull;
  factors.solve(velocities);
  const double moving = at_rest - dot(pull.size(), pull.data(), velocities.data());
  if (!(least_smoothing * moving < at_rest)) return {};
  velocities.push_back(velocities.front());
  return velocities;
}

void add_transport(Orbit& change, const Orbit& drift, double factor,
                   std::span<const double> velocities, double shift) {
  const std::size_t m = drift.profile.mesh.degree;
  const std::vector<double>& x = representation_points<double>(drift.profile.mesh.degree);
  std::vector<double> u(drift.profile.stride(), shift);
  for (std::size_t p = 0; p + 1 < u.size() && !velocities.empty(); ++p) {
    u[p] += factor * ((1 - x[p % m]) * velocities[p / m] + x[p % m] * velocities[p / m + 1]);
  }
  u.back() = u.front();
  for (int k = 0; k < drift.profile.components; ++k) {
    add_products(u.size(), u.data(), drift.profile.component(k).data(),
                 change.profile.component(k).data());
  }
}

}  // namespace ddesem
