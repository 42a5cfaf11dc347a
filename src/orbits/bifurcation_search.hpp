// Finds where multipliers pass the unit circle along a branch, and says what happens there.
#pragma once

#include "ddesem/detail/orbits/bifurcation.hpp"

namespace ddesem {

/// For a branch of two points or more. Throws NumericalError if the model does.
BranchStability search_bifurcations(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    const std::function<void()>& poll);

}  // namespace ddesem
