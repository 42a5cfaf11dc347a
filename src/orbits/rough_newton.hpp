// Newton's method from far off.
#pragma once

#include <optional>
#include <span>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// Brings a rough guess so close to an orbit, on its mesh, that `Corrector::settle` can finish.
/// It is kept away from `equilibrium`, unless that is empty. None if the steps do not get short.
std::optional<Orbit> approach_orbit(Corrector& corrector, Orbit guess, const Closure& closure,
                                    std::span<const double> equilibrium);

}  // namespace ddesem
