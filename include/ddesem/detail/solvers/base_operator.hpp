// The part of the Jacobian that is easy to invert and leaves only a compact remainder.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/jacobian.hpp"

namespace ddesem {

/// The operator A that maps a differential component to y' + y(0) at the collocation points, an
/// algebraic one to the undelayed term of its own equation, and the extras to themselves. Inverting
/// it takes one sweep over the intervals and one exchange between the ranks.
class BaseOperator {
 public:
  void assign(const Jacobian& jacobian);

  /// Collective. x = A^-1 r, and x = A^-T r.
  void solve(const double* r, double* x) const;
  void solve_transposed(const double* r, double* x) const;

  /// The entries of A, for a Jacobian on a single rank.
  void for_each_entry(const EntryVisitor& visit) const;

 private:
  // Each rank tells the others two numbers for each component.
  double& shared(int rank, int k, int which) const {
    return shared_[(static_cast<std::size_t>(rank) * layout_.components() + k) * 2 + which];
  }
  void exchange() const;
  int neighbour(int direction) const;
  void integrate(int k, const double* rises, double* x) const;
  void integrate_transposed(int k, const double* r, double* x) const;

  Layout layout_;
  NodeFamily nodes_ = NodeFamily::legendre;
  std::vector<int> differential_, algebraic_;
  std::vector<double> starts_, widths_;         // Of the rank's intervals.
  std::vector<std::vector<double>> diagonals_;  // For each algebraic component, at its points.
  // From an interval's left value and those at its Radau points to its first m values.
  SmallMatrix<double> from_radau_, from_radau_transposed_;
  mutable Buffer<double> work_, blocks_;
  mutable std::vector<double> shared_;
};

}  // namespace ddesem
