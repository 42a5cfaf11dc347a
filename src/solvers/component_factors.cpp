#include "ddesem/detail/solvers/component_factors.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// The blocks are dense, so beyond this many entries on the diagonal sparse LU needs less memory.
constexpr double most_diagonal_entries = 3e7;

}  // namespace

std::pair<int, std::size_t> ComponentFactors::place(std::size_t index) const {
  const std::size_t points = layout_.points();
  if (index >= layout_.extras_start()) return {0, points + index - layout_.extras_start()};
  return {static_cast<int>(index / points), index % points};
}

bool ComponentFactors::factor(const Jacobian& jacobian, double most_operations) {
  layout_ = jacobian.layout();
  const auto points = static_cast<double>(layout_.points());
  if (points * points * layout_.components() > most_diagonal_entries) return false;
  std::vector<int> sizes(layout_.components(), static_cast<int>(layout_.points()));
  sizes[0] += layout_.extras();
  const auto for_each_run = [&](const auto& visit) {
    jacobian.for_each_entry([&](std::size_t row, std::size_t column, std::span<const double> run) {
      if (max_norm(run.size(), run.data()) > 0) visit(place(row), place(column), run);
    });
  };

  std::vector<MatrixPosition> pattern;
  for_each_run([&](auto row, auto column, std::span<const double> /*run*/) {
    const MatrixPosition block{row.first, column.first};
    if (pattern.empty() || pattern.back() != block) pattern.push_back(block);
  });
  if (!BlockFactors::takes_at_most(most_operations / std::pow(points, 3), layout_.components(),
                                   pattern)) {
    return false;
  }
  factors_.reset(sizes, std::move(pattern), 1);
  double* matrix = factors_.draft_in_place(0);
  for_each_run([&](auto row, auto column, std::span<const double> run) {
    const std::size_t height = factors_.height(row.first);
    double* out =
        matrix + factors_.offset(row.first, column.first) + column.second * height + row.second;
    for (std::size_t i = 0; i < run.size(); ++i) out[i * height] += run[i];
  });
  sign_ = factors_.factor_in_place(0);
  return sign_ != 0;
}

void ComponentFactors::solve(const double* rhs, double* x, lapack::Transpose transpose) const {
  vector_.assign(factors_.start(layout_.components()), 0.0);
  const auto entry = [&](std::size_t index) -> double& {
    const auto [group, local] = place(index);
    return vector_[factors_.start(group) + local];
  };
  for (std::size_t i = 0; i < layout_.size(); ++i) entry(i) = rhs[i];
  if (transpose == lapack::Transpose::yes) {
    factors_.solve_transposed(0, vector_.data());
  } else {
    factors_.solve(0, vector_.data());
  }
  for (std::size_t i = 0; i < layout_.size(); ++i) x[i] = entry(i);
}

}  // namespace ddesem
