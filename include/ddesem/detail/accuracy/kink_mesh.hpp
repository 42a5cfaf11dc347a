// Meshes for an orbit along which G has kinks, as abs, min and max make them and delays repeat
// them. A kink inside an interval leaves a residual in proportion to its width, whatever the
// degree. On a breakpoint it leaves none. Each breakpoint lies just before its kink, by less than
// shows in the residual, so that the Radau point at the end of an interval sees the derivative of
// its own side.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// Whether the largest of the intervals' `residuals`, which are in `units`, come from kinks of the
/// model. Those that the orbit's own breakpoints make in delayed terms do not count.
bool has_kinks(const Model& model, const Orbit& orbit, const Scales& scales,
               std::span<const double> units, std::span<const double> residuals);

/// G along an orbit is about so much more accurate than the orbit's slope. So one split can aim at
/// a residual that is this much smaller than the orbit's.
inline constexpr double split_foresight = 300;

struct SplitTarget {
  NodeFamily nodes = NodeFamily::legendre;
  std::vector<double> allowed;  ///< The residual of each component.
  int most_intervals = 0;       ///< Splitting stops there.
  /// If not empty, entry k L + j is the share of `allowed[k]` that holds on interval j of the
  /// orbit.
  std::vector<double> shares{};
};

/// `mesh` with each marked interval cut, and its parts cut again until interpolation at the nodes
/// follows G along `orbit` as closely as is allowed. A cut is on a kink, or else in the middle.
/// If `marked` is empty, all intervals are treated as parts.
Mesh split_at_kinks(const Model& model, const Orbit& orbit, const Mesh& mesh,
                    const std::vector<bool>& marked, const SplitTarget& target);

/// The mesh of `orbit`, with each breakpoint that has slipped past its kink put before it again.
Mesh before_kinks(const Model& model, const Orbit& orbit, std::span<const double> allowed);

/// A mesh to split afresh: a few intervals, dense where those of `mesh` are, so that no narrow
/// front goes unseen.
Mesh skeleton_of(const Mesh& mesh, int degree);

}  // namespace ddesem
