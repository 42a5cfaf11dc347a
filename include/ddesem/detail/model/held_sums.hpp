// A model in which sums that the equations conserve are held at given values.
#pragma once

#include <memory>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

/// The sum over k of weights[k] * y_k equals `value`.
struct HeldSum {
  std::vector<double> weights;
  double value = 0;
  int pivot = 0;  ///< The variable whose differential equation follows from the others.
};

/// Each sum becomes the algebraic equation of its pivot. The solutions are those of `model` on
/// which the sums have these values, and each sum's multiplier 1 becomes 0.
std::shared_ptr<const Model> with_held_sums(std::shared_ptr<const Model> model,
                                            std::vector<HeldSum> sums);

}  // namespace ddesem
