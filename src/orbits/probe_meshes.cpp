#include "probe_meshes.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/accuracy/kink_mesh.hpp"
#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {
namespace {

// Added to the branch's degree at the first level of fineness, and at the others.
constexpr int first_added_degree = 4;
constexpr int finer_added_degree = 8;
// On intervals of so many time constants, the branch's degree has every mode to its tolerance.
constexpr double short_interval = 6;
// The relative residual that a mesh on kinks aims at, and what each level of fineness takes off
// it and adds to the degree.
constexpr double kink_tolerance = 1e-4;
constexpr double kink_refinement = 0.05;
constexpr int kink_added_degree = 2;
constexpr int most_kink_intervals = 4000;

// An equation is held to the motion of its own component.
std::vector<double> slope_units(const Scales& scales, double factor) {
  std::vector<double> units = scales.row;
  for (double& unit : units) unit *= factor / scales.extra[0];
  return units;
}

}  // namespace

Mesh finer_mesh(Mesh traced, int fineness) {
  traced.degree = branch_degree + (fineness == 0 ? first_added_degree : finer_added_degree);
  for (int level = 2; level <= fineness; ++level) {
    traced = bisect(traced, std::vector<bool>(traced.intervals, true));
  }
  return traced;
}

Mesh mesh_for_modes(const Mesh& mesh, const Scales& scales) {
  for (int j = 0; j < mesh.intervals && mesh.degree <= branch_degree; ++j) {
    if (scales.stiffness * mesh.width(j) > short_interval) return finer_mesh(mesh, 0);
  }
  return mesh;
}

bool is_limited_by_kinks(const Model& model, const Orbit& orbit, const Scales& scales) {
  const std::vector<double> units = slope_units(scales, 1);
  const std::vector<double> residuals = measure_intervals(model, orbit, scales).in_units(units);
  return std::isfinite(std::ranges::max(residuals)) &&
         has_kinks(model, orbit, scales, units, residuals);
}

Mesh mesh_on_kinks(const Model& model, const Orbit& orbit, const Scales& scales, int fineness) {
  const double tolerance = kink_tolerance * std::pow(kink_refinement, fineness);
  Mesh mesh =
      split_at_kinks(model, orbit, skeleton_of(orbit.profile.mesh, branch_degree), {},
                     {NodeFamily::radau, slope_units(scales, tolerance), most_kink_intervals});
  // Two levels must differ everywhere, or their agreement would prove nothing.
  mesh.degree += kink_added_degree * fineness;
  return mesh;
}

}  // namespace ddesem
