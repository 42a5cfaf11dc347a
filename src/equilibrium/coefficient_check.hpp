// Whether the ends of a stretch of equilibria tell what the linearisation does between them.
#pragma once

#include <span>

#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"
#include "ddesem/detail/support/work_meter.hpp"

namespace ddesem {

/// Roots are followed by their values and velocities at the ends, so they miss a window that a
/// coefficient or a delay opens in between. Returns true if one has a peak or a sharp turn between
/// `a` and `b`. They are sampled at even spaces, and at some of the ascending parameter values
/// `wanted`.
bool coefficients_turn_between(const SteadyProblem& problem, const CurvePoint& a,
                               const CurvePoint& b, std::span<const double> wanted,
                               WorkMeter& meter);

}  // namespace ddesem
