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

  const Mesh& mesh() const { return solution.orbit.profile.mesh; }
};

class MeshTrials {
 public:
  MeshTrials(SeedSolver& solver, const Seed& seed) : solver_(solver), seed_(seed) {}

  const Study& study() const { return solver_.study(); }
  const Seed& seed() const { return seed_; }

  /// None if there is no orbit on the mesh, or G is not finite along it.
  std::optional<MeshTrial> solve(const Mesh& mesh) const;
  /// For an orbit near the seed's, in the user's variables. Its excess may be infinite.
  MeshTrial measure(Orbit orbit) const;
  /// The equidistant times of Err may find more than those of the intervals did.
  double verified_excess(const MeshTrial& trial) const;

 private:
  MeshTrial measure(MeshSolution found) const;

  SeedSolver& solver_;
  const Seed& seed_;
};

/// The two searches behind `mesh_for_tolerance`. `start` is the seed's own orbit.
Mesh mesh_for_smooth_orbit(const MeshTrials& trials, const MeshTrial& start);
/// None if no mesh with breakpoints on the kinks could be solved on.
std::optional<Mesh> mesh_for_kinks(const MeshTrials& trials, const MeshTrial& start);

}  // namespace ddesem
