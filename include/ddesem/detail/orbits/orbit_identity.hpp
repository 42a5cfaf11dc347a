// Tells whether two orbits are one, whatever their phases and meshes.
#pragma once

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// The greatest stored value of a component less the least.
double swing_of(const Profile& profile, int component);

/// `orbit` on the mesh of `reference`, shifted in time to where it is closest to it in the mean.
Orbit in_phase_with(const Orbit& reference, const Orbit& orbit, const Scales& scales);

/// Whether two corrected orbits have the same parameters, period and shape, up to a shift in time.
/// An orbit and its mirror image are not the same, unless one is the other at a later time.
bool is_same_orbit(const Model& model, const Orbit& a, const Orbit& b);

/// How many times a corrected orbit runs through its least period.
int times_round(const Model& model, const Orbit& orbit);

/// One turn of a corrected orbit. A guess may hold several, and so may the cycle of a simulation
/// whose transient alternates.
Orbit with_least_period(Corrector& corrector, Orbit orbit);

/// Whether a corrected orbit is one of those of a branch that was traced along `curve`. The branch
/// may have been traced with other scales and meshes, and from either end.
bool lies_on(Corrector& corrector, const Curve& curve, const Branch& branch, const Orbit& orbit);

}  // namespace ddesem
