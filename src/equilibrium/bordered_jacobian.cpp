#include "bordered_jacobian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {
namespace {

// The matrix has rows of sum 1, so a smaller pivot is rounding error.
constexpr double negligible_pivot = 1e-15;
constexpr double negligible_singular_value = 10 * negligible_pivot;
// Sparse factors pivot less, and so leave more of a pivot that should be 0.
constexpr double doubtful_sparse_pivot = 1e3 * negligible_pivot;
// Up to this size dense factors take a few microseconds.
constexpr int largest_dense_border = 32;

}  // namespace

BorderedJacobian::BorderedJacobian(const Equilibrium& at, std::span<const double> normal)
    : size_(static_cast<int>(normal.size())), columns_(natural_sizes(at)), rows_(size_) {
  std::replace(columns_.begin(), columns_.end(), 0.0, 1.0);
  std::vector<MatrixPosition> positions;
  std::vector<double> values;
  const auto add = [&](int i, int j, double value) {
    if (positions.empty() || positions.back() != MatrixPosition{i, j}) {
      positions.push_back({i, j});
      values.push_back(0);
    }
    values.back() += value * columns_[j];
    rows_[i] += std::abs(value * columns_[j]);
  };
  for (const LinearTerm& t : at.linear.terms) add(t.equation, t.component, t.coefficient);
  for (int i = 0; i + 1 < size_; ++i) add(i, size_ - 1, at.linear.dg_dp[i]);
  for (int j = 0; j < size_; ++j) add(size_ - 1, j, normal[j]);
  std::replace(rows_.begin(), rows_.end(), 0.0, 1.0);
  for (std::size_t e = 0; e < values.size(); ++e) values[e] /= rows_[positions[e].row];
  if (size_ <= largest_dense_border || !factor_sparse(positions, values)) {
    factor_dense(positions, values);
  }
}

bool BorderedJacobian::factor_sparse(std::span<const MatrixPosition> positions,
                                     std::span<const double> values) {
  PlannedFactors<double> factors(size_, positions);
  const auto is_clear = [](double pivot) { return std::abs(pivot) > doubtful_sparse_pivot; };
  if (!factors.factor(values) || !std::ranges::all_of(factors.pivots(), is_clear)) return false;
  sparse_ = std::move(factors);
  return true;
}

void BorderedJacobian::factor_dense(std::span<const MatrixPosition> positions,
                                    std::span<const double> values) {
  const std::size_t n = size_;
  std::vector<double> matrix(n * n);
  for (std::size_t e = 0; e < values.size(); ++e) {
    matrix[positions[e].row + positions[e].column * n] += values[e];
  }
  factors_ = matrix;
  pivots_.resize(n);
  bool regular = lapack::factor(size_, factors_.data(), pivots_.data());
  for (std::size_t k = 0; k < factors_.size(); k += n + 1) {
    regular = regular && std::abs(factors_[k]) > negligible_pivot;
  }
  if (!regular && std::isfinite(std::accumulate(matrix.begin(), matrix.end(), 0.0))) {
    right_.resize(matrix.size());
    singular_ =
        lapack::singular_values(size_, size_, matrix.data(), factors_.data(), right_.data());
  }
}

std::vector<double> BorderedJacobian::step(std::span<const double> g, double along) {
  std::vector<double> x(size_);
  for (int i = 0; i < size_; ++i) x[i] = (i < g.size() ? -g[i] : along) / rows_[i];
  if (sparse_) {
    sparse_->solve(x);
  } else if (singular_.empty()) {
    lapack::solve(size_, factors_.data(), pivots_.data(), x.data());
  } else {
    x = least_squares(x);
  }
  for (int j = 0; j < size_; ++j) x[j] *= columns_[j];
  return x;
}

BorderedJacobian::Determinant BorderedJacobian::determinant() const {
  if (!singular_.empty()) return {};
  Determinant result{sparse_ ? sparse_->sign()
                             : lapack::determinant_sign(size_, factors_.data(), pivots_.data())};
  for (std::size_t k = 0; k < size_; ++k) {
    const double pivot = sparse_ ? sparse_->pivots()[k] : factors_[k * (size_ + 1)];
    if (!(std::abs(pivot) > doubtful_sparse_pivot)) return {};
    if (sparse_ && pivot < 0) result.sign = -result.sign;
    result.log_size += std::log(std::abs(pivot) * rows_[k] / columns_[k]);
  }
  return result;
}

std::vector<double> BorderedJacobian::least_squares(const std::vector<double>& b) const {
  std::vector<double> x(size_);
  for (std::size_t k = 0; k < size_ && singular_[k] > negligible_singular_value; ++k) {
    const double part = std::inner_product(b.begin(), b.end(), &factors_[k * size_], 0.0);
    for (std::size_t j = 0; j < size_; ++j) x[j] += right_[k + j * size_] * part / singular_[k];
  }
  return x;
}

}  // namespace ddesem
