// Orbits of twice the period.
#pragma once

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// The first point of the doubled branch: the orbit at a period doubling run twice, with the
/// eigenfunction of -1 as its tangent. `generation` counts the doublings before this one, since
/// each leaves less room to the next. Throws NumericalError if the eigenfunction cannot be
/// computed.
BranchPoint point_at_doubling(const Model& model, const Orbit& orbit, int generation);

/// The same, with the eigenfunction that a located period doubling has kept.
BranchPoint point_at_doubling(const Model& model, const Bifurcation& doubling, int generation);

/// (y(t) - y(t + 1/2)) / 2, with period and parameters 0: what sets a doubled orbit apart from one
/// that is run twice.
Orbit alternating_part(const Orbit& orbit);

/// The root mean square of that part, in units of `scales`.
double alternation(const Orbit& orbit, const Scales& scales);

}  // namespace ddesem
