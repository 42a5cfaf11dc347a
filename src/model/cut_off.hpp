// Where an integral to infinity may stop.
#pragma once

#include <vector>

#include "ddesem/detail/model/quadrature.hpp"

namespace ddesem::tape {

/// The s beyond which the integrand is negligible, going from `start` up (`direction` = 1) or down
/// (-1); NaN if it is not a number on the way. Appends cuts that grow geometrically up to there.
/// `s` and `f` are working memory. Throws NumericalError if there is no such s.
template <class Real>
Real find_cut_off(Integrand<Real>& integrand, const Domain<Real>& domain, Real start, int direction,
                  std::vector<Real>& cuts, std::vector<Real>& s, std::vector<Real>& f);

}  // namespace ddesem::tape
