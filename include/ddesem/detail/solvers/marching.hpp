// Solves with the Jacobian by marching through the period, at a cost that stiffness does not raise.
#pragma once

#include <vector>

#include "ddesem/detail/linalg/gmres.hpp"
#include "ddesem/detail/solvers/sweep.hpp"

namespace ddesem {

/// Finds the values that a Sweep has to assume: by LU if they are few, as for an ODE, and otherwise
/// by GMRES with one sweep in each iteration. Every rank of a group does all of it for itself. All
/// functions are collective.
class Marching {
 public:
  static constexpr int most_iterations = 400;

  /// `jacobian` must outlive the uses of this object. Returns false if marching cannot invert it.
  bool assign(const Problem& problem, const Functional<double>& functional,
              const Jacobian& jacobian);

  /// x = J^-1 r or J^-T r. Returns false if GMRES needs more than `patience` iterations.
  bool solve(const double* r, double* x, lapack::Transpose transpose, ResidualBound bound,
             int patience = most_iterations) const;

  /// Of the last solve; 1 if it was direct.
  int iterations() const { return iterations_; }

  /// The sign of det J if few values are assumed, and otherwise 0.
  int determinant_sign() const;

  const Sweep& sweep() const { return sweep_; }

 private:
  bool solve_whole(const double* r, double* x, lapack::Transpose transpose,
                   ResidualBound bound) const;
  bool solve_once(const double* r, double* x, lapack::Transpose transpose,
                  ResidualBound bound) const;

  Layout layout_;
  Jacobian own_;  // All rows, if the group has several ranks.
  const Jacobian* whole_ = nullptr;
  Sweep sweep_;
  bool is_direct_ = false;
  std::vector<double> lu_;
  std::vector<int> pivots_;
  mutable Gmres gmres_;
  mutable std::vector<double> assumed_, defect_;
  mutable int iterations_ = 0;
  mutable int patience_ = 0;  // Of the solve under way.
};

}  // namespace ddesem
