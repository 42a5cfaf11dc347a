#include "ddesem/detail/linalg/sparse_factors.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numeric>

namespace ddesem {
namespace {

template <class Scalar>
double pivot_size(Scalar x) {
  return std::abs(std::real(x)) + std::abs(std::imag(x));
}

// A breadth-first order, reversed: it keeps the fill of chains, rings and stars small. A full row
// 0 dictates the order by that of its positions, on which solvers/pivoting_lu.cpp relies.
std::vector<int> elimination_order(int size, std::span<const MatrixPosition> positions) {
  std::vector<int> order;
  order.reserve(size);
  std::vector<std::vector<int>> neighbours(size);
  for (const auto [row, column] : positions) {
    if (row == column) continue;
    neighbours[row].push_back(column);
    neighbours[column].push_back(row);
  }
  std::vector<bool> seen(size);
  const auto visit = [&](int node) {
    if (!seen[node]) order.push_back(node);
    seen[node] = true;
  };
  std::size_t next = 0;
  for (int root = 0; root < size; ++root) {
    for (visit(root); next < order.size(); ++next) {
      for (const int node : neighbours[order[next]]) visit(node);
    }
  }
  std::reverse(order.begin(), order.end());
  return order;
}

}  // namespace

template <class Scalar>
SparseFactors<Scalar>::SparseFactors(int size, std::span<const MatrixPosition> positions)
    : order_(elimination_order(size, positions)),
      starts_(size + 1),
      rows_(positions.size()),
      sources_(positions.size()),
      lower_starts_(size + 1),
      upper_starts_(size + 1),
      pivots_(size),
      inverse_pivots_(size),
      row_of_step_(size),
      step_of_row_(size),
      column_(size),
      touched_at_(size),
      pending_((size + 63) / 64) {
  for (const MatrixPosition& position : positions) ++starts_[position.column];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (int i = static_cast<int>(positions.size()) - 1; i >= 0; --i) {
    const int slot = --starts_[positions[i].column];
    rows_[slot] = positions[i].row;
    sources_[slot] = i;
  }
}

template <class Scalar>
void SparseFactors<Scalar>::touch(int row, int step) {
  if (touched_at_[row] == step) return;
  touched_at_[row] = step;
  column_[row] = 0;
  const int earlier = step_of_row_[row];
  if (earlier < 0) {
    candidates_.push_back(row);
  } else {
    pending_[earlier / 64] |= std::uint64_t{1} << (earlier % 64);
  }
}

// Applies the earlier steps to this step's column. Each can only call for later ones.
template <class Scalar>
void SparseFactors<Scalar>::eliminate(int step) {
  for (int word = 0; word * 64 < step; ++word) {
    while (pending_[word] != 0) {
      const int earlier = word * 64 + std::countr_zero(pending_[word]);
      pending_[word] &= pending_[word] - 1;
      const Scalar value = column_[row_of_step_[earlier]];
      upper_.push_back({earlier, value});
      for (std::size_t i = lower_starts_[earlier]; i < lower_starts_[earlier + 1]; ++i) {
        touch(lower_[i].index, step);
        column_[lower_[i].index] -= lower_[i].value * value;
      }
      operations_ += lower_starts_[earlier + 1] - lower_starts_[earlier] + 1;
    }
  }
}

// The diagonal is preferred unless it is much smaller than another entry, as it keeps the fill low.
template <class Scalar>
int SparseFactors<Scalar>::choose_pivot(int step, Pivoting pivoting) const {
  int best = -1;
  double largest = 0;
  for (const int row : candidates_) {
    const double off_diagonal = pivoting == Pivoting::partial ? 0.25 : 0;
    const double size = pivot_size(column_[row]) * (row == order_[step] ? 1 : off_diagonal);
    if (!std::isfinite(size)) return -1;
    if (size > largest) {
      largest = size;
      best = row;
    }
  }
  return best;
}

template <class Scalar>
bool SparseFactors<Scalar>::factor(std::span<const Scalar> values, Pivoting pivoting) {
  lower_.clear();
  upper_.clear();
  std::fill(step_of_row_.begin(), step_of_row_.end(), -1);
  std::fill(touched_at_.begin(), touched_at_.end(), -1);
  operations_ = values.size();
  for (int step = 0; step < order_.size(); ++step) {
    const int j = order_[step];
    candidates_.clear();
    for (int i = starts_[j]; i < starts_[j + 1]; ++i) {
      touch(rows_[i], step);
      column_[rows_[i]] += values[sources_[i]];
    }
    eliminate(step);
    const int pivot = choose_pivot(step, pivoting);
    if (pivot < 0) return false;
    row_of_step_[step] = pivot;
    step_of_row_[pivot] = step;
    pivots_[j] = column_[pivot];
    inverse_pivots_[step] = 1.0 / column_[pivot];
    for (const int row : candidates_) {
      if (row != pivot) lower_.push_back({row, column_[row] * inverse_pivots_[step]});
    }
    lower_starts_[step + 1] = lower_.size();
    upper_starts_[step + 1] = upper_.size();
  }
  std::vector<int>& column_of_row = touched_at_;
  for (int row = 0; row < order_.size(); ++row) column_of_row[row] = order_[step_of_row_[row]];
  sign_ = 1;
  for (int row = 0; row < order_.size(); ++row) {
    while (column_of_row[row] != row) {
      std::swap(column_of_row[row], column_of_row[column_of_row[row]]);
      sign_ = -sign_;
    }
  }
  return true;
}

template <class Scalar>
void SparseFactors<Scalar>::solve(std::span<Scalar> b) {
  const int size = static_cast<int>(order_.size());
  for (int step = 0; step < size; ++step) {
    const Scalar value = column_[step] = b[row_of_step_[step]];
    for (std::size_t i = lower_starts_[step]; i < lower_starts_[step + 1]; ++i) {
      b[lower_[i].index] -= lower_[i].value * value;
    }
  }
  for (int step = size - 1; step >= 0; --step) {
    const Scalar value = b[order_[step]] = column_[step] * inverse_pivots_[step];
    for (std::size_t i = upper_starts_[step]; i < upper_starts_[step + 1]; ++i) {
      column_[upper_[i].index] -= upper_[i].value * value;
    }
  }
}

template <class Scalar>
void SparseFactors<Scalar>::solve_transposed(std::span<Scalar> b) {
  const int size = static_cast<int>(order_.size());
  for (int step = 0; step < size; ++step) {
    Scalar value = b[order_[step]];
    for (std::size_t i = upper_starts_[step]; i < upper_starts_[step + 1]; ++i) {
      value -= upper_[i].value * column_[upper_[i].index];
    }
    column_[step] = value * inverse_pivots_[step];
  }
  for (int step = size - 1; step >= 0; --step) {
    Scalar value = column_[step];
    for (std::size_t i = lower_starts_[step]; i < lower_starts_[step + 1]; ++i) {
      value -= lower_[i].value * b[lower_[i].index];
    }
    b[row_of_step_[step]] = value;
  }
}

template class SparseFactors<double>;
template class SparseFactors<std::complex<double>>;

}  // namespace ddesem
