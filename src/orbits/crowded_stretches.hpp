// Where a branch has too many unstable multipliers for their passages to be located.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/orbits/branch_probe.hpp"

namespace ddesem {

/// Makes an orbit crowded if its count shows that, so that it does not matter whether the
/// multipliers happened to be computed.
std::optional<ProbedOrbit> with_crowd_dropped(std::optional<ProbedOrbit> probed);

/// If just one end of a step is crowded, orbits on it that close in on the crowd, by ascending
/// arclength. A whole crowd may pass the circle within one step, and its first members matter.
std::vector<ProbedOrbit> approach_crowd(BranchProbe& probe, const ProbedOrbit& a,
                                        const ProbedOrbit& b);

}  // namespace ddesem
