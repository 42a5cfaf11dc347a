// A mesh that moves with the fronts and corners of an orbit as a branch is followed. On a mesh at
// rest a step can shift a front by only a part of its width.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/collocation/scales.hpp"

namespace ddesem {

/// The velocity u at each breakpoint for which tangent + u y', the change that is seen from the
/// moving mesh, is smoothest. Empty if the tangent is nearly as smooth as it stands.
std::vector<double> feature_velocities(const Orbit& orbit, const Orbit& tangent,
                                       const Scales& scales);

/// change += (factor * u + shift) y', where y' is `drift` and u is linear between the breakpoints
/// and has these `velocities` there. No velocities stand for u = 0. Both are on meshes of one size.
void add_transport(Orbit& change, const Orbit& drift, double factor,
                   std::span<const double> velocities, double shift);

}  // namespace ddesem
