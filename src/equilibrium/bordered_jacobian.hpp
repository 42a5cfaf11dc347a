// The linear systems of Newton's method for an equilibrium.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/linalg/planned_factors.hpp"

namespace ddesem {

/// The Jacobian of G with respect to the state, with `normal` as its last row. Where it is
/// singular, as with a conserved quantity, it gives the least-squares solution of least norm.
class BorderedJacobian {
 public:
  BorderedJacobian(const Equilibrium& at, std::span<const double> normal);

  /// The change of the state that changes G by -g and normal . state by `along`.
  std::vector<double> step(std::span<const double> g, double along);

  struct Determinant {
    int sign = 0;  ///< 0 if rounding may have decided it.
    double log_size = 0;
  };

  Determinant determinant() const;

 private:
  bool factor_sparse(std::span<const MatrixPosition> positions, std::span<const double> values);
  void factor_dense(std::span<const MatrixPosition> positions, std::span<const double> values);
  std::vector<double> least_squares(const std::vector<double>& b) const;

  int size_;
  std::vector<double> columns_, rows_;  // Their scales
  std::optional<PlannedFactors<double>> sparse_;
  std::vector<double> factors_, singular_, right_;
  std::vector<int> pivots_;
};

}  // namespace ddesem
