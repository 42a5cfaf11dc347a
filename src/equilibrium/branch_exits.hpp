// Finds the other curves of equilibria that pass through a branch point.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"

namespace ddesem {

/// An equilibrium a short way from the branch point.
struct BranchExit {
  Equilibrium origin;
  std::vector<double> least_sizes;  ///< For `CurveBounds`, without that of the parameter.
  CurvePoint point;                 ///< The same, in units fit to compare it with known curves.
};

struct BranchExits {
  int multiplicity = 1;  ///< The dimension of the Jacobian's kernel, across the known curve.
  std::vector<BranchExit> exits;  ///< Several may lie on one curve, also on the known one.
  CurveTerminal terminal{};       ///< Its box holds all exits.
};

/// At a simple branch point it finds the other curve on both sides. At a multiple one it tries the
/// directions in which symmetry makes curves leave: those that single out one or two variables.
BranchExits find_exits(const SteadyProblem& problem, const CurvePoint& branch_point);

}  // namespace ddesem
