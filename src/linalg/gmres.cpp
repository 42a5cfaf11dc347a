#include "ddesem/detail/linalg/gmres.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {

// Makes the newest column triangular, given its entry `below` the diagonal. Returns the residual.
double Gmres::rotate(double* column, double below) {
  const std::size_t k = cosines_.size();
  for (std::size_t i = 0; i < k; ++i) {
    const double upper = cosines_[i] * column[i] + sines_[i] * column[i + 1];
    column[i + 1] = cosines_[i] * column[i + 1] - sines_[i] * column[i];
    column[i] = upper;
  }
  const double length = std::hypot(column[k], below);
  cosines_.push_back(column[k] / length);
  sines_.push_back(below / length);
  column[k] = length;
  rotated_.push_back(-sines_[k] * rotated_[k]);
  rotated_[k] *= cosines_[k];
  return std::abs(rotated_.back());
}

// The iterate in terms of the basis. Returns its norm.
double Gmres::find_weights() {
  weights_.assign(rotated_.begin(), rotated_.end() - 1);
  for (std::size_t k = weights_.size(); k-- > 0;) {
    const double* column = &triangle_[k * (k + 1) / 2];
    weights_[k] /= column[k];
    add_multiple(k, -weights_[k], column, weights_.data());
  }
  return std::sqrt(dot(weights_.size(), weights_.data(), weights_.data()));
}

bool Gmres::solve(const LinearMap& map, std::span<double> b, ResidualBound bound,
                  int most_iterations) {
  const std::size_t n = b.size();
  triangle_.clear();
  cosines_.clear();
  sines_.clear();
  const double size = std::sqrt(dot(n, b.data(), b.data()));
  if (size == 0) return true;
  const double floor = bound.absolute * std::sqrt(static_cast<double>(n));
  rotated_.assign(1, size);
  basis_.resize(std::max<std::size_t>(basis_.size(), most_iterations + 1));
  basis_[0].resize(n);
  set_multiple(n, 1 / size, b.data(), basis_[0].data());
  double operator_norm = 0;
  bool converged = false;
  for (int k = 0; k < most_iterations && !converged; ++k) {
    basis_[k + 1].resize(n);
    double* next = basis_[k + 1].data();
    map(basis_[k].data(), next);
    for (int i = 0; i <= k; ++i) {
      triangle_.push_back(dot(n, basis_[i].data(), next));
      add_multiple(n, -triangle_.back(), basis_[i].data(), next);
    }
    double* column = &triangle_[triangle_.size() - k - 1];
    const double below = std::sqrt(dot(n, next, next));
    operator_norm = std::max({operator_norm, max_norm(k + 1, column), below});
    const double residual = rotate(column, below);
    const double length = find_weights();
    if (!std::isfinite(residual + length)) break;
    const double rounding = 4 * std::numeric_limits<double>::epsilon() * operator_norm * length;
    converged = residual <= std::max({bound.relative * std::min(size, length), floor, rounding});
    set_multiple(n, 1 / below, next, next);
  }
  std::ranges::fill(b, 0.0);
  for (int k = 0; k < iterations(); ++k) add_multiple(n, weights_[k], basis_[k].data(), b.data());
  return converged;
}

}  // namespace ddesem
