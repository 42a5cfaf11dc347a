// Finds the point of a curve of equilibria at which a characteristic root lies on the imaginary
// axis.
#pragma once

#include <optional>

#include "ddesem/detail/equilibrium/characteristic.hpp"
#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"

namespace ddesem {

struct RootAtPoint {
  CurvePoint point;
  CharacteristicRoot root;
};

/// `a` and `b` hold one root at neighbouring points, stable at one and unstable at the other. The
/// result is accurate to rounding; it is empty if the root is lost on the way.
std::optional<RootAtPoint> locate_on_axis(const SteadyProblem& problem, RootAtPoint a,
                                          RootAtPoint b, WorkMeter& meter);

}  // namespace ddesem
