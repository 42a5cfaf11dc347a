// A direct solver for chains and rings of many variables.
#pragma once

#include <cstddef>
#include <utility>

#include "ddesem/detail/collocation/jacobian.hpp"
#include "ddesem/detail/linalg/block_factors.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

/// LU factors of the Jacobian with one dense block for each pair of coupled components. The extras
/// belong to the first component. For a single rank.
class ComponentFactors {
 public:
  /// Returns false if that takes more than `most_operations` multiplications, or is unstable.
  bool factor(const Jacobian& jacobian, double most_operations);

  void solve(const double* rhs, double* x, lapack::Transpose transpose) const;
  int determinant_sign() const { return sign_; }

 private:
  /// The group of an unknown or equation, and its place there.
  std::pair<int, std::size_t> place(std::size_t index) const;

  Layout layout_;
  BlockFactors factors_;
  int sign_ = 0;
  mutable blocks::Storage vector_;
};

}  // namespace ddesem
