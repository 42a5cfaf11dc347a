// Point sets and quadrature rules on [0, 1]. Each is computed once, in Quad, and kept.
#pragma once

#include <vector>

namespace ddesem {

enum class NodeFamily {
  legendre,    ///< Gauss–Legendre
  chebyshev,   ///< Zeros of the Chebyshev polynomial of the first kind
  lobatto,     ///< Gauss–Lobatto, both ends included
  chebyshev2,  ///< Extrema of the Chebyshev polynomial, both ends included
  radau,       ///< Gauss–Radau, the right end included; for algebraic equations
};

/// `count` >= 1 ascending points. The families with both ends have the midpoint for `count` = 1.
template <class Real>
const std::vector<Real>& nodes(NodeFamily family, int count);

/// The weights that go with `nodes(NodeFamily::legendre, count)`: exact to degree 2 count - 1.
template <class Real>
const std::vector<Real>& gauss_weights(int count);

/// The degree + 1 Chebyshev–Lobatto points on which a polynomial is stored.
template <class Real>
const std::vector<Real>& representation_points(int degree) {
  return nodes<Real>(NodeFamily::chebyshev2, degree + 1);
}

/// The maximum over [0, 1] of the sum of the moduli of the Lagrange basis of these nodes.
double lebesgue_constant(NodeFamily family, int count);

}  // namespace ddesem
