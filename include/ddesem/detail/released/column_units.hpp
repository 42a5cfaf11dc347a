// Deprecated: a function of release 1.0 whose work Layout::spread does.
#pragma once

#include "ddesem/detail/collocation/jacobian.hpp"

namespace ddesem {

/// For each entry of the rank's part, the scale of that unknown.
inline std::vector<double> column_units(const Problem& problem, const Jacobian& jacobian) {
  return jacobian.layout().spread(problem.scales.value, problem.scales.extra);
}

}  // namespace ddesem
