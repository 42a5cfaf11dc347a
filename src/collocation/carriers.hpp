// The windows that carry the variations of moments. On the last interval of a block, a carrier is
// the antiderivative of the polynomial that has the block's moments, squeezed into that interval.
// The window of w itself is just that for a single interval. A carrier's slope is then a sum of
// terms in earlier values of windows, so whatever marches through windows marches through it too.
#pragma once

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/collocation/segments.hpp"
#include "ddesem/detail/model/block_moments.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {

/// The window that holds the moments of an integrand on a block.
inline int window_of(const Convolutions& convolutions, int integrand, const Block& block) {
  return block.size() > 1 ? convolutions.carrier(integrand) : convolutions.convolved[integrand];
}

/// The q + 1 values of a window on an interval, to the integrals over time against the q Lagrange
/// polynomials that they stand for; and the transpose.
const SmallMatrix<double>& moment_matrix(int degree);
const SmallMatrix<double>& transposed_moment_matrix(int degree);

/// Appends the slopes of the carriers at the nodes of `family`, in order of time.
void append_carrier_slopes(const Functional<double>& functional, NodeFamily family,
                           Segments& slopes);

/// Completes `windows`, whose carriers are 0, by those slopes.
void integrate_carriers(const Mesh& mesh, const Segments& slopes, double* windows);

/// The transpose of that map. It leaves the carriers 0.
void integrate_carriers_transposed(const Mesh& mesh, const Segments& slopes, double* windows);

/// The rates at which the carriers vary when the orbit is shifted in time.
template <class Real>
BasicProfile<Real> carrier_rates(const BlockMoments<Real>& moments, int integrands);

}  // namespace ddesem
