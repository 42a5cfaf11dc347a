// Terms that cancel inside an expression, as in 1 - exp(x) at x = 0. The linear terms do not show
// them, so their rounding error has to be measured.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// For each component that is too small to stand out from that error, a size that does, about a
/// thousandth of what cancels; otherwise 0. No size exceeds both 1 and the component's `guess`.
std::vector<double> sizes_above_noise(const SteadyProblem& problem, const Equilibrium& at,
                                      std::span<const double> guess = {});

/// Sets the components to 0 that these `sizes` show to be only that error.
void clear_noise(std::span<double> state, std::span<const double> sizes);

}  // namespace ddesem
