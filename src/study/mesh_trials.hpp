// Solutions on the meshes that are tried for a case, and how far they are from its tolerance.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/study/solution.hpp"

namespace ddesem {

/// A mesh passes below this share of the tolerance, which leaves room for the different rounding of
/// several ranks on one case.
inline constexpr double passing_excess = 0.9;
/// An interval is refined above this share.
inline constexpr double ample_excess = 0.3;

/// A solution in the user's variables. If it was found in logarithms, it has the relative residuals
/// of their equations on each interval too, which see the errors that a trough hides.
struct MeshSolution {
  Solution solution;
  std::vector<double> logarithmic_residuals;

  /// Raises each of `residuals` to that of the logarithms, in `unit`s.
  void raise(std::vector<double>& residuals, double unit) const;
};

MeshSolution solve_on_mesh(SeedSolver& solver, const Seed& seed, const Seed* logarithmic,
                           const Mesh& mesh);

/// An orbit with its residuals, as multiples of what the tolerance allows.
struct MeshTrial {
  Solution solution;
  std::vector<double> allowed;   ///< For each component.
  std::vector<double> excesses;  ///< Of each interval.
  double excess = 0;
  double relative_tolerance = 0;  ///< What the tolerance comes to.
  /// `excesses` without the residuals within the rounding floor of G, which no mesh lowers.
  std::vector<double> reducible;

  const Mesh& mesh() const { return solution.orbit.profile.mesh; }
  /// Whether the rounding errors of G, and nothing else, keep the excess from being ample.
  bool is_at_floor() const;
};

class MeshTrials {
 public:
  MeshTrials(SeedSolver& solver, const Seed& seed);

  const Study& study() const { return solver_.study(); }
  const Seed& seed() const { return seed_; }
  /// The seed's own orbit.
  const MeshTrial& start() const { return start_; }
  /// The rounding floor of G, as a multiple of what the tolerance allows.
  double floor_excess() const;

  /// None if there is no orbit on the mesh, or G is not finite along it. For a very stiff model the
  /// trial's mesh may have an interval and a degree more than `wanted`.
  std::optional<MeshTrial> solve(const Mesh& wanted) const;
  /// For an orbit near the seed's, in the user's variables. Its excess may be infinite.
  MeshTrial measure(Orbit orbit) const;
  /// The equidistant times of Err may find more than those of the intervals did.
  double verified_excess(const MeshTrial& trial) const;

 private:
  MeshTrial measure(MeshSolution found) const;
  double rounding_floor(std::size_t component) const;
  Mesh without_resonance(Mesh mesh) const;
  IntervalResiduals without_rounding(IntervalResiduals residuals, const Solution& solution) const;

  SeedSolver& solver_;
  const Seed& seed_;
  MeshTrial start_;
};

/// The two searches behind `mesh_for_tolerance`.
Mesh mesh_for_smooth_orbit(const MeshTrials& trials);
/// None if no mesh with breakpoints on the kinks could be solved on.
std::optional<Mesh> mesh_for_kinks(const MeshTrials& trials);

}  // namespace ddesem
