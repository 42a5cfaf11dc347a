// The linear maps between the forms of a polynomial of degree m on [0, 1]. "Values" are those at
// the m + 1 representation points. Each table is computed once and kept.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/detail/polynomial/small_matrix.hpp"

namespace ddesem {

/// Entry (i, j) is the jth Lagrange polynomial of the distinct `points` at `at[i]`.
template <class Real>
SmallMatrix<Real> lagrange_matrix(std::span<const Real> points, std::span<const Real> at);

/// Values to the m + 1 coefficients of T_k(2x - 1).
template <class Real>
const SmallMatrix<Real>& chebyshev_matrix(int degree);

/// Values to the m + 1 Chebyshev coefficients of the derivative, of which the last is 0.
template <class Real>
const SmallMatrix<Real>& chebyshev_slope_matrix(int degree);

/// The derivative at the m nodes of `family`, to the values less the first (which is then 0) of
/// its integral from 0.
template <class Real>
const SmallMatrix<Real>& integration_matrix(NodeFamily family, int degree);
const SmallMatrix<double>& transposed_integration_matrix(NodeFamily family, int degree);

/// The Clenshaw–Curtis weights: values to the integral over [0, 1].
template <class Real>
const std::vector<Real>& integration_weights(int degree);

/// Values to the polynomial and its derivative at `count` nodes, and the transposes of these maps.
struct NodeTables {
  SmallMatrix<double> value, slope, value_transposed, slope_transposed;
};
const NodeTables& node_tables(NodeFamily family, int count, int degree);

}  // namespace ddesem
