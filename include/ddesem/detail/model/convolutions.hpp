// What a model, a history and a sink add to their interfaces so that an integral of
// K(s) w(t - s) can be summed over blocks of mesh intervals; see block_moments.hpp. If one of the
// three lacks its part, the integral is summed interval by interval.
#pragma once

#include <span>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

struct Block;
template <class Real>
class BlockMoments;

/// A model's windows, with the integrands w of its convolutions among them. One more window follows
/// for each of those, to carry the variation of its moments; `integrands` gives 0 for it.
struct Convolutions {
  Windows windows;
  std::vector<int> convolved;  ///< The window of each w.

  /// The window that carries the moments of the kth w.
  int carrier(int k) const {
    return windows.integrands->size() - static_cast<int>(convolved.size()) + k;
  }
};

class ConvolvingModel : public Model {
 public:
  /// Null if it has none.
  virtual const Convolutions* convolutions() const = 0;
};

template <class Real>
class MomentHistory : public History<Real> {
 public:
  /// Those of `Convolutions::convolved`, or null.
  virtual const BlockMoments<Real>* moments() const = 0;
};

/// Part of the derivative of G_equation at one point: for each block, one coefficient for each of
/// the integrals over time of w_integrand against the block's Lagrange polynomials.
struct BlockTerms {
  int equation = 0;
  int point = 0;
  int integrand = 0;
  std::span<const Block> blocks;
  std::span<const double> coefficients;
  double by_period = 0;  ///< T dG/dT with those integrals held fixed.
};

class BlockSink : public DerivativeSink {
 public:
  virtual void add_moments(const BlockTerms& terms) = 0;
};

}  // namespace ddesem
