// What a model may tell about the rounding errors of G, beside being a Model.
#pragma once

#include <span>

#include "ddesem/model/model.hpp"

namespace ddesem {

class RoundingBounds {
 public:
  virtual ~RoundingBounds() = default;

  /// Bounds in units of the machine epsilon, laid out as G is. Unlike derivatives, they show a
  /// cancellation such as that of exp(y) - 1. One may be infinite or NaN at the edge of a domain.
  virtual void bound_rounding(const Batch<double>& batch, std::span<double> bounds) const = 0;
};

}  // namespace ddesem
