// Shifts an orbit in time to where a case's phase condition holds.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/collocation/closure.hpp"

namespace ddesem {

/// The closure of these constraints. If they are one short, it gets the integral phase condition
/// for the first component and lowest harmonic that are strong in `orbit`.
Closure make_closure(const std::vector<int>& free, const std::vector<Constraint>& constraints,
                     const Orbit& orbit);

/// The constraint that fixes the phase: the first with a point value. Null if the integral
/// condition does.
const Constraint* phase_constraint(const Closure& closure);

/// `orbit` shifted so that the phase condition holds, and where its first point value rises: of
/// several such shifts the steepest. The mesh moves along. None if the orbit never meets it.
std::optional<Orbit> aligned(const Orbit& orbit, const Closure& closure);

}  // namespace ddesem
