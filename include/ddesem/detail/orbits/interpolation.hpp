// A branch between its points: cubic Hermite interpolation in the arclength.
#pragma once

#include <optional>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// A guess for the orbit at `arclength`, and for the branch's direction there.
Orbit orbit_at(const Branch& branch, double arclength);
Orbit tangent_at(const Branch& branch, double arclength);

// The next two are for two neighbouring points of a branch.

/// The arclength at which the parameter has a value that lies between those of the two points.
double crossing_between(const BranchPoint& from, const BranchPoint& to, int parameter,
                        double value);

double period_between(const BranchPoint& from, const BranchPoint& to, double arclength);

/// The orbit near `arclength` at which the curve's parameter has exactly this value, corrected on
/// the branch's breakpoints with polynomials of this degree. Where that fails, the step is traced
/// again up to the value, and the result may have the branch's degree. None if that fails too.
std::optional<Orbit> orbit_at_value(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    double arclength, double value, int degree);

}  // namespace ddesem
