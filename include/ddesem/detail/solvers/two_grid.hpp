// The Atkinson–Brakhage two-grid preconditioner.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/solvers/base_operator.hpp"
#include "ddesem/detail/solvers/factorisation.hpp"
#include "ddesem/detail/solvers/transfer.hpp"

namespace ddesem {

/// With A the BaseOperator, A^-1 J is the identity less a compact operator, so a coarse mesh
/// captures what A^-1 leaves:
///   u = A^-1 r,   s = A^-1 (r - J u),   M r = u + s + P (Jc^-1 Ac - I) R s.
/// Every rank factors the coarse Jacobian Jc for itself. All functions are collective.
class TwoGrid {
 public:
  explicit TwoGrid(const std::string& prefix) : factors_(prefix + "coarse_") {}

  /// `jacobian` must outlive the uses of this object. Returns false if Jc is singular.
  bool assign(const Problem& problem, const Functional<double>& functional,
              const Jacobian& jacobian, int coarse_intervals);

  /// x = M r, or x = M^T r.
  void apply(const double* r, double* x, Transpose transpose) const;

  /// That of Jc.
  int determinant_sign() const { return factors_.determinant_sign(); }

 private:
  Problem coarse_problem(const Problem& problem, const Mesh& coarse) const;
  void apply_transposed(const double* r, double* x) const;

  const Jacobian* fine_ = nullptr;
  BaseOperator base_, coarse_operator_;
  Transfer transfer_;
  Functional<double> functional_;
  Jacobian jacobian_;
  Factorisation factors_;
  Triplets coarse_base_;  // Ac
  mutable Buffer<double> first_, second_;
  mutable std::vector<double> restricted_, image_, correction_;
};

}  // namespace ddesem
