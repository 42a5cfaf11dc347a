// Finds the orbit at which constraints with free parameters hold.
#pragma once

#include <functional>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// Moves the free parameters from those of a corrected `orbit` until all constraints hold, by a
/// homotopy from the values that they have there. Throws NumericalError if it gets stuck.
Orbit impose(Corrector& corrector, const std::vector<int>& free,
             const std::vector<Constraint>& constraints, const Orbit& orbit);

/// Follows the branch in a free `parameter` from `first`, through folds, to where the first
/// constraint besides the phase condition holds, and imposes them all there. Throws NumericalError
/// if it never does.
Orbit follow_to_constraints(Corrector& corrector, int parameter, const std::vector<int>& free,
                            const std::vector<Constraint>& constraints, const BranchPoint& first,
                            const BranchLimits& limits, const std::function<void()>& poll = {});

}  // namespace ddesem
