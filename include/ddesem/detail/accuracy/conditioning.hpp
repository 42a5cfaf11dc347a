// Norms of the Jacobian and its inverse, in the user's units, from a few products and solves. All
// functions are collective. Each estimate is from below, and infinite if the Jacobian is singular.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/solvers/linear_solver.hpp"

namespace ddesem {

/// The Jacobian that `solver` holds for `problem`, without the solver's scaling.
class UnscaledJacobian {
 public:
  using Vector = std::vector<double>;

  UnscaledJacobian(LinearSolver& solver, const Problem& problem);

  const Jacobian& scaled() const { return solver_.jacobian(); }
  const Layout& layout() const { return scaled().layout(); }

  void multiply(const Vector& x, Vector& y, Transpose transpose);

  /// To two or three digits; if `roughly`, by the preconditioner alone.
  void solve(const Vector& x, Vector& y, Transpose transpose, bool roughly = false);

  /// Whether a solve has failed.
  bool is_singular() const { return singular_; }

 private:
  void convert(bool rows, bool divide, const Vector& x, Vector& y) const;

  LinearSolver& solver_;
  const Scales& scales_;
  double tolerance_ = 0;
  bool singular_ = false;
  Vector work_;
};

struct ConditionNumber {
  double value = 0;
  std::vector<double> weakest;  ///< Near the right-hand side that J^-1 stretches most.
};

/// In the 2-norm, by Lanczos bidiagonalisation of J and of its inverse.
ConditionNumber condition_number(UnscaledJacobian& jacobian);

/// The max norm of J^-1 as a map to the values, the slopes at the collocation points, the period
/// and the free parameters, by Hager's method from several starts, of which `weakest` is the first.
double stability_constant(UnscaledJacobian& jacobian, std::vector<double> weakest);

/// The same with one solve: of the row that is largest for `thin`, the Jacobian of the same orbit
/// on a similar mesh with fewer intervals. Nothing if that row has another size in the two.
std::optional<double> stability_constant_guided(UnscaledJacobian& jacobian, UnscaledJacobian& thin);

}  // namespace ddesem
