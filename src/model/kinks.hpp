// Where abs, sign, min and max in an integrand change branch, and where its bells peak.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/model/quadrature.hpp"

namespace ddesem::tape {

/// Appends the places where switch number `which` of the integrand changes sign, given its `values`
/// at the ascending points `s`. A pair between two points is found from the dip that it makes.
template <class Real>
void append_kinks(Integrand<Real>& integrand, int which, std::span<const Real> s,
                  std::span<const Real> values, std::vector<Real>& kinks);

}  // namespace ddesem::tape
