// One pass over the mesh that solves the equations J x = r of each interval in turn.
#pragma once

#include <cstddef>
#include <vector>

#include "ddesem/detail/collocation/interval_equations.hpp"
#include "ddesem/detail/collocation/jacobian.hpp"

namespace ddesem {

/// A sweep has to assume the values that it needs before it reaches them: those that wrap around
/// the period, and the extras. It is cut into stretches wherever solutions have grown so much that
/// rounding errors would spoil it, and the values that pass between stretches are assumed too.
///
/// The defect is what was assumed less what was found, followed by the residuals of the conditions.
/// It is affine in the assumed values, and x solves J x = r where it is 0. For a single rank.
class Sweep {
 public:
  /// `jacobian` must outlive the uses of this object. Returns false if the equations of an interval
  /// are singular, or as good as that.
  bool assign(const Jacobian& jacobian);

  /// The number of assumed values.
  std::size_t size() const { return assumed_.size() + extras_; }
  int stretches() const { return static_cast<int>(cuts_.size()) - 1; }

  /// By how much a sweep magnifies rounding errors.
  double growth() const { return growth_; }

  /// The sign of det J over that of the matrix that takes assumed values to defects.
  int sign() const { return sign_; }

  /// (assumed, r) to (defect, x), and the transpose of that linear map. A null `r` stands for 0,
  /// and a null `x` is not wanted.
  void run(const double* assumed, const double* r, double* defect, double* x) const;
  void run_transposed(const double* defect, const double* x, double* assumed, double* r) const;

  /// That matrix, by columns, and its cost in sweeps.
  void write_matrix(double* matrix) const;
  double matrix_cost() const;

 private:
  /// An assumed value, and the range of the stretches that use it.
  struct Assumed {
    std::size_t position = 0;
    int first = 0, last = 0;
  };
  /// A window that reaches into another period gains the antiderivative's value at t = 1.
  struct Gain {
    int interval = 0;
    int row = 0;
    std::size_t position = 0;
    double weight = 0;
  };

  void collect_terms();
  void collect_gains(const SampledDerivative& part);
  bool place_cuts();
  void find_assumed();
  void run_stretches(int first, int last, const double* assumed, const double* r,
                     double* defect) const;
  void add_forcing(int interval, const double* r, const double* extras) const;
  void take_forcing(int interval, double* r, double* extras) const;
  std::size_t end_of(int field) const { return origins_[field + 1] - 1; }

  const Jacobian* jacobian_ = nullptr;
  int components_ = 0, intervals_ = 0;
  std::size_t points_ = 0, extras_ = 0;
  IntervalEquations equations_;
  std::vector<std::ptrdiff_t> origins_;  // Of each field on the line, and the line's end.
  std::vector<Gain> gains_;
  std::vector<std::size_t> gain_starts_;  // For each interval.
  std::vector<double> columns_;  // The forcing that each extra causes, interval after interval.
  std::vector<int> cuts_;        // The breakpoints between stretches, from 0 to L.
  std::vector<Assumed> assumed_;
  std::vector<std::size_t> found_starts_;  // In `assumed_`, for the stretch that finds them.
  double growth_ = 1;
  int sign_ = 0;
  mutable std::vector<double> line_;
};

}  // namespace ddesem
