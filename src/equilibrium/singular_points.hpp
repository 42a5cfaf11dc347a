// Locates the folds and branch points of a curve of equilibria, at which a real root is 0.
#pragma once

#include <optional>

#include "curve_arc.hpp"
#include "ddesem/detail/equilibrium/root_tracking.hpp"

namespace ddesem {

/// The sign of the determinant of the Jacobian with the tangent as its last row; 0 if unknown. It
/// changes at a branch point at which an odd number of roots are 0, and not at a fold.
int orientation_at(const SteadyProblem& problem, const CurvePoint& point);

/// Whether the parameter moves in opposite ways at the ends, by more than rounding.
bool turns_between(const CurvePoint& a, const CurvePoint& b);

/// Where the parameter turns.
CurvePoint locate_fold(const CurveArc& arc);

/// Where the tangents of two close points meet, which must not be parallel.
CurvePoint locate_corner(const CurvePoint& a, const CurvePoint& b);

/// Where the orientation changes. Empty if it does so by a jump or at a pole.
std::optional<CurvePoint> locate_branch_point(const CurveArc& arc);

/// Where a real root passes 0, for a branch point that leaves the orientation as it is.
std::optional<CurvePoint> locate_branch_point(const CurveArc& arc, const RootPassage& passage,
                                              WorkMeter& meter);

/// Sets the entries to 0 that differ from it by no more than the error of a located point.
void round_to_zero(CurvePoint& point);

}  // namespace ddesem
