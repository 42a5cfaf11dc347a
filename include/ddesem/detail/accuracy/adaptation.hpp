// New meshes, from the residuals on the present one or from an accurate orbit.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {

/// How many intervals each interval should become for its residual to be 1, if residuals go as h^m.
/// None is coarsened by more than `most_coarsening`, or left far wider than the others.
std::vector<double> demands(const Mesh& mesh, std::span<const double> residuals,
                            double most_coarsening);

/// `intervals` intervals that have equal shares of the demands of the intervals of `mesh`.
Mesh equidistribute(const Mesh& mesh, std::span<const double> demands, int intervals, int degree);

/// `mesh` with each marked interval halved.
Mesh bisect(const Mesh& mesh, const std::vector<bool>& marked);

/// What a mesh has to achieve.
struct MeshTarget {
  NodeFamily nodes = NodeFamily::legendre;
  std::vector<bool> algebraic;
  /// For each component, the error allowed in its slope with respect to rescaled time, or in its
  /// value if it is algebraic.
  std::vector<double> allowed;
  int highest_degree = 0;
};

/// The mesh with the fewest points on which, by the decay of its Chebyshev coefficients,
/// collocation of `accurate` would meet the target. None if that takes more than `most_points`.
template <class Real>
std::optional<Mesh> fit_mesh(const Series<Real>& accurate, const MeshTarget& target,
                             std::size_t most_points);

}  // namespace ddesem
