// Norms of the Jacobian and its inverse, in the user's units, from a few products and solves.
#pragma once

#include <vector>

#include "ddesem/collocation/linear_solver.hpp"

namespace ddesem {

/// `solver` holds the Jacobian of `problem`. All functions are collective. Each estimate is from
/// below, and infinite if the Jacobian is singular.
class Conditioning {
 public:
  Conditioning(LinearSolver& solver, const Problem& problem);

  /// The 2-norm condition number, by Lanczos bidiagonalisation of J and of its inverse.
  double condition_number();

  /// The max norm of J^-1 as a map to the values, the slopes at the collocation points, the period
  /// and the free parameters, by Hager's method.
  double stability_constant();

 private:
  using Vector = std::vector<double>;

  void multiply(const Vector& x, Vector& y, Transpose transpose);
  void solve(const Vector& x, Vector& y, Transpose transpose);
  template <class Operator>
  double largest_singular_value(const Operator& apply, Vector& start, int fewest_steps);
  double climb(Vector& signs, double best);
  Vector rough_vector() const;
  Vector smooth_vector() const;
  double norm(const Vector& x) const;

  LinearSolver& solver_;
  const Jacobian& jacobian_;
  const Layout& layout_;
  const Problem& problem_;
  double tolerance_ = 0;
  bool singular_ = false;
  Vector work_;
  Vector weakest_;  // A right-hand side that J^-1 stretches most, once known.
};

}  // namespace ddesem
