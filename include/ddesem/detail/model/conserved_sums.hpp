// Finds the weights c for which c . G vanishes on every history, so that c . y never changes.
#pragma once

#include <span>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

/// One weight for each variable, the smallest of modulus 1. Algebraic variables have none.
using SumWeights = std::vector<double>;

struct ConservedSums {
  std::vector<SumWeights> sums;  ///< A basis of those that all the sets of parameters conserve.
  /// Weights for which c . G vanishes on constant histories only, as it does where c . y plus an
  /// integral over the past is conserved. Empty if there are none.
  SumWeights with_memory;
  /// A sum that one set of parameters conserves, if each conserves one of its own; otherwise empty.
  SumWeights changing;
};

/// From G and its derivative on a few dozen fixed pseudo-random histories, most of them near
/// `state`. A model that conserves nothing costs four of them and one sparse elimination.
ConservedSums find_conserved_sums(const Model& model, std::span<const double> state,
                                  const std::vector<std::vector<double>>& parameter_sets);

}  // namespace ddesem
