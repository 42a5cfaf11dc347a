// Reads [constraints].
#pragma once

#include <vector>

#include "ddesem/detail/collocation/constraint.hpp"
#include "scope.hpp"

namespace ddesem {

/// Times are reduced to [0, 1), equal terms are merged, and fixed parameters are folded into the
/// numbers. Throws InputError unless the constraints are affine, independent and right in number.
std::vector<Constraint> read_constraints(const RunKeys& keys, Scope& scope);

}  // namespace ddesem
