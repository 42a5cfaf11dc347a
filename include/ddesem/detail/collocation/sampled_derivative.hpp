// The derivative of T G at a set of points, as a matrix on the values of a profile.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/collocation/segments.hpp"
#include "ddesem/detail/polynomial/basis.hpp"

namespace ddesem {

/// Where and how a model is differentiated. With P = intervals * count points, equation k at point
/// p has row k P + p.
struct SampleRequest {
  Equations equations = Equations::all;
  NodeFamily nodes = NodeFamily::legendre;
  int count = 0;  ///< Points in each interval.
  int first_interval = 0;
  int intervals = 0;
  std::span<const int> free;  ///< Parameters that get a column, after that of the period.

  std::span<const double> row_factors;     ///< For each equation.
  std::span<const double> column_factors;  ///< For each component of the orbit.
  std::span<const double> extra_factors;   ///< For the period and each free parameter.
};

/// The vectors that a SampledDerivative acts on. `values` and `windows` are laid out as the values
/// of a Profile, on the orbit's mesh and on that of the windows, with `pack_slack` spare entries.
/// Terms in windows are left out if `windows` is null.
template <class Number>
struct Variation {
  Number* values = nullptr;
  Number* windows = nullptr;
  Number* extras = nullptr;
};

/// Receives a row's weights for the m + 1 values from `column` on, in the period `turn`.
using SegmentVisitor = std::function<void(std::size_t row, std::size_t column, int turn,
                                          std::span<const double> weights)>;

class SampledDerivative : private BlockSink {
 public:
  /// `model` is `functional.model()` or `functional.integrands()`. If it cannot be evaluated, the
  /// matrix holds NaN.
  void compute(const Model& model, const Functional<double>& functional,
               const SampleRequest& sampling);

  /// rows += A x
  void add_product(const Variation<const double>& x, double* rows) const;
  /// x += A^T rows
  void add_transposed_product(const double* rows, const Variation<double>& x) const;

  /// The terms in the orbit's values; those in windows are left out.
  void for_each_segment(const SegmentVisitor& visit) const;
  const Segments& delayed() const { return delayed_; }
  const Segments& windows() const { return windows_; }

  /// The coefficients of the undelayed y_component in an equation; empty if there are none.
  std::span<const double> present(int equation, int component) const;

  /// Calls visit(equation, component, coefficients) wherever those are not all 0.
  void for_each_present(const std::function<void(int, int, const double*)>& visit) const;

  /// The weight that a segment of `windows()` gives to its antiderivative's value at t = 1.
  double gain_weight(std::size_t segment) const;

  /// All rows of the column of the period (0) or of a free parameter.
  std::span<const double> extra_column(std::size_t extra) const {
    return {extras_.data() + extra * rows_, rows_};
  }

  /// x.windows += (the terms in windows)^T rows
  void add_transposed_windows(const double* rows, double* windows) const;

 private:
  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override;
  void add_delayed(const Terms& terms) override;
  void add_moments(const BlockTerms& terms) override;
  void add_extra_columns(const Model& model, std::span<const double> g,
                         std::span<const double> dg_dp);
  std::size_t first_column(int component) const;
  std::size_t last_window_column(std::size_t segment) const;

  SampleRequest sampling_;  // Its spans are valid during `compute` only.
  const Functional<double>* functional_ = nullptr;
  const NodeTables* tables_ = nullptr;
  int degree_ = 0;
  std::size_t points_ = 0;
  std::size_t rows_ = 0;
  std::size_t stride_ = 0;
  std::size_t window_stride_ = 0;

  std::map<std::pair<int, int>, std::vector<double>> present_;  // By component, then equation.
  Segments delayed_, windows_;
  std::vector<double> extras_;

  std::size_t tile_start_ = 0;  // The first of the points that the model is working on.
  Buffer<double> times_, phases_;
  Places<double> places_;
  mutable Buffer<double> work_, blocks_;
};

/// values[j m + a] += blocks[j (m + 1) + a] for all intervals j: the transpose of reading the m + 1
/// values of each interval.
void add_blocks(const double* blocks, std::size_t intervals, std::size_t degree, double* values);

}  // namespace ddesem
