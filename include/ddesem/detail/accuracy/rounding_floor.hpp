// The part of a residual that no mesh removes.
#pragma once

#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

/// What rounding the orbit's values leaves in G_k, which is much where its terms cancel. Resolved
/// orbits of stiff models have residuals of one to four times the rounding of the terms.
template <class Real>
double rounding_floor_of_g(const Scales& scales, std::size_t k) {
  return 4 * static_cast<double>(math::epsilon<Real>) * scales.terms[k];
}

}  // namespace ddesem
