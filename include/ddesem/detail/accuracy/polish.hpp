// A more accurate orbit, without a linear solve.
#pragma once

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// One step of Picard's iteration: `orbit` less the integral of its residual, on the same mesh.
/// Collocation leaves a residual that oscillates within each interval and so has a small integral.
/// Unless the intervals span many time constants, the step therefore removes most of it. The period
/// and the slow errors stay. For differential equations only.
Orbit polished(const Model& model, Orbit orbit);

}  // namespace ddesem
