#include "frozen_jacobian.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/support/simd.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem::radau {
namespace {

// Of the step: a value delayed by less follows the stage's own value more than it stays fixed.
constexpr double negligible_delay = 0.1;
// Factors serve a width that differs by this share, which is then about the rate of convergence.
constexpr double width_misfit = 1e-3;
// Floors that keep products clear of underflow: of a variable that serves as its own unit, and of
// the size of a row.
constexpr double smallest_unit = 1e-100;
constexpr double smallest_row = 1e-300;

// A slope may be infinite where G is not, as that of sqrt is at 0.
double finite_or_zero(double x) {
  return std::isfinite(x) ? x : 0;
}

}  // namespace

FrozenJacobian::FrozenJacobian(const Model& model, std::span<const double> parameters,
                               const Trajectory& path)
    : model_(&model),
      bounds_(dynamic_cast<const RoundingBounds*>(&model)),
      parameters_(parameters),
      path_(&path),
      algebraic_(model.signature().algebraic),
      g_(model.size()),
      term_sizes_(model.size()),
      entries_(model.size()),
      column_(model.size()) {
  for (int k = 0; k < model.size(); ++k) positions_.push_back({k, k});
}

void FrozenJacobian::add_entry(int row, int column, double value) {
  const MatrixPosition position{row, column};
  if (row != column && position != positions_.back()) {
    positions_.push_back(position);
    entries_.push_back(0);
  }
  (row == column ? entries_[row] : entries_.back()) += finite_or_zero(value);
}

void FrozenJacobian::add_present(int equation, int component, std::size_t /*first*/,
                                 std::span<const double> coefficients) {
  add_entry(equation, component, coefficients[0]);
  term_sizes_[equation] +=
      finite_or_zero(std::abs(coefficients[0] * path_->value(component, time_)));
}

void FrozenJacobian::add_delayed(const Terms& terms) {
  for (std::size_t i = 0; i < terms.delays.size(); ++i) {
    const double value = path_->value(terms.component, time_ - terms.delays[i]);
    term_sizes_[terms.equation] += finite_or_zero(std::abs(terms.coefficients[i] * value));
    reaches_into_step_ = reaches_into_step_ || terms.delays[i] < width_;
    if (terms.delays[i] < negligible_delay * width_) {
      add_entry(terms.equation, terms.component, terms.coefficients[i]);
    }
  }
}

void FrozenJacobian::renew(double time, double width) {
  time_ = time;
  width_ = width;
  reaches_into_step_ = false;
  positions_.resize(g_.size());
  entries_.assign(g_.size(), 0);
  term_sizes_.assign(g_.size(), 0);
  const Batch<double> batch{*path_, {&time_, 1}, parameters_};
  in_model([&] { return model_->linearize(batch, {}, g_, {}, *this); });
  if (bounds_ == nullptr) return;
  in_model([&] { bounds_->bound_rounding(batch, g_); });
  for (std::size_t k = 0; k < g_.size(); ++k) {
    term_sizes_[k] = std::max(term_sizes_[k], finite_or_zero(g_[k]));
  }
}

double FrozenJacobian::sensitivity(int component, double width) const {
  const double stiffness = std::abs(entries_[component]) + (algebraic_[component] ? 0 : 1 / width);
  return stiffness > 0 ? term_sizes_[component] / stiffness : 0;
}

bool FrozenJacobian::fits(double width) const {
  return std::abs(width - factored_width_) <= width_misfit * width;
}

// The matrix of a mode is (eigenvalue / width) E - J. Each row is divided by the size of its terms,
// so that pivots do not depend on units.
bool FrozenJacobian::factor(double width, std::span<const double> units) {
  const int n = static_cast<int>(g_.size());
  const auto unit = [&](int k) { return units[k] > smallest_unit ? units[k] : 1; };
  row_scales_.resize(n);
  for (int k = 0; k < n; ++k) row_scales_[k] = algebraic_[k] ? smallest_row : unit(k) / width;
  for (std::size_t e = 0; e < entries_.size(); ++e) {
    row_scales_[positions_[e].row] += std::abs(entries_[e]) * unit(positions_[e].column);
  }
  for (double& scale : row_scales_) scale = 1 / scale;
  if (positions_ != factored_positions_) {
    factors_.fill({n, positions_});
    factored_positions_ = positions_;
  }
  factored_width_ = 0;
  matrix_.resize(entries_.size());
  for (int mode = 0; mode < RadauTables::modes; ++mode) {
    for (std::size_t e = 0; e < entries_.size(); ++e) {
      matrix_[e] = -entries_[e] * row_scales_[positions_[e].row];
    }
    const std::complex<double> rate = radau_tables().eigenvalues[mode] / width;
    for (int k = 0; k < n; ++k) matrix_[k] += algebraic_[k] ? 0.0 : rate * row_scales_[k];
    if (!factors_[mode].factor(matrix_)) return false;
  }
  factored_width_ = width;
  return true;
}

void FrozenJacobian::solve(std::span<Lanes> residuals) {
  const RadauTables& tables = radau_tables();
  vectorised([&] {
    for (Lanes& lanes : residuals) lanes = combine(tables.to_modes, lanes.data());
  });
  for (std::size_t mode = 0; mode < factors_.size(); ++mode) {
    for (std::size_t k = 0; k < residuals.size(); ++k) {
      column_[k] =
          row_scales_[k] * std::complex(residuals[k][2 * mode], residuals[k][2 * mode + 1]);
    }
    factors_[mode].solve(column_);
    for (std::size_t k = 0; k < residuals.size(); ++k) {
      residuals[k][2 * mode] = column_[k].real();
      residuals[k][2 * mode + 1] = column_[k].imag();
    }
  }
  vectorised([&] {
    for (Lanes& lanes : residuals) lanes = combine(tables.from_modes, lanes.data());
  });
}

}  // namespace ddesem::radau
