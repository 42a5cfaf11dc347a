// The Jacobian of a model at one time, standing for that at all stages of a Radau step. The matrix
// of Newton's method then splits into four of the model's own size.
#pragma once

#include <array>
#include <complex>
#include <span>
#include <vector>

#include "ddesem/detail/linalg/sparse_factors.hpp"
#include "ddesem/detail/model/rounding_bounds.hpp"
#include "ddesem/model/model.hpp"
#include "radau_tables.hpp"

namespace ddesem::radau {

class FrozenJacobian final : private DerivativeSink {
 public:
  FrozenJacobian(const Model& model, std::span<const double> parameters, const Trajectory& path);

  /// Linearises at `time` for a step of this width. Delays far shorter than the step count as 0,
  /// and the others are left out.
  void renew(double time, double width);

  /// Whether the step looks up a delayed value inside itself.
  bool reaches_into_step() const { return reaches_into_step_; }

  double diagonal(int component) const { return entries_[component]; }

  /// The change of a component over the step that rounding could cause, in machine epsilons.
  double sensitivity(int component, double width) const;

  /// Returns false if the matrix is singular. `units` has the size of each component.
  bool factor(double width, std::span<const double> units);

  /// Whether there are factors for this width.
  bool fits(double width) const;

  /// Replaces the residuals of the stages by Newton's corrections.
  void solve(std::span<Lanes> residuals);

 private:
  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override;
  void add_delayed(const Terms& terms) override;
  void add_entry(int row, int column, double value);

  const Model* model_;
  const RoundingBounds* bounds_;  // Null if the model has none
  std::span<const double> parameters_;
  const Trajectory* path_;
  std::vector<bool> algebraic_;

  double time_ = 0;
  double width_ = 0;
  bool reaches_into_step_ = false;
  std::vector<double> g_, term_sizes_;
  std::vector<MatrixPosition> positions_;  // The diagonal comes first.
  std::vector<double> entries_;

  double factored_width_ = 0;
  std::vector<MatrixPosition> factored_positions_;
  std::vector<double> row_scales_;
  std::vector<std::complex<double>> matrix_, column_;
  std::array<SparseFactors<std::complex<double>>, RadauTables::modes> factors_;
};

}  // namespace ddesem::radau
