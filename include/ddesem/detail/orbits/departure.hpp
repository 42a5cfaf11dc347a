// The point from which a branch is traced.
#pragma once

#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// An orbit with its extrema, as a branch of one point.
BranchPoint make_branch_point(Orbit orbit, Orbit tangent);

/// A Hopf point as an orbit of amplitude 0, with its mode.
Bifurcation bifurcation_at(const HopfPoint& hopf);

/// The equilibrium, as an orbit of amplitude 0. The tangent is the mode, as large as it can be
/// while the equations are still nearly linear. Throws NumericalError if they are linear
/// throughout.
BranchPoint point_at_hopf(const Model& model, HopfPoint hopf);

/// A landing, with its tangent cut to the length of a first step. `scales` are for `varied`.
BranchPoint point_at_landing(const Landing& landing, const Scales& scales,
                             std::span<const int> varied);

/// A corrected orbit, with a tangent along which the curve's parameter grows. Throws NumericalError
/// if the branch has no direction there.
BranchPoint point_at_orbit(Corrector& corrector, const Curve& curve, const Orbit& orbit);

}  // namespace ddesem
