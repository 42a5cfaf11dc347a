#include <algorithm>

#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {

UnscaledJacobian::UnscaledJacobian(LinearSolver& solver, const Problem& problem)
    : solver_(solver), scales_(problem.scales), work_(layout().size()) {
  // The solver's error is spread evenly over the scaled unknowns, not over the user's.
  const auto [low, high] = std::ranges::minmax(scales_.value);
  tolerance_ = std::clamp(1e-2 * low / high, 1e-9, 3e-3);
  constexpr int solves_of_estimates = 25;
  solver.expect_solves(solves_of_estimates);
}

// Multiplies or divides by the units of the rows or of the columns.
void UnscaledJacobian::convert(bool rows, bool divide, const Vector& x, Vector& y) const {
  const Vector& components = rows ? scales_.row : scales_.value;
  const Vector& extras = rows ? scaled().condition_scales() : scales_.extra;
  const std::size_t points = layout().points();
  for (std::size_t k = 0; k < components.size(); ++k) {
    set_multiple(points, divide ? 1 / components[k] : components[k], x.data() + k * points,
                 y.data() + k * points);
  }
  for (std::size_t i = layout().extras_start(), e = 0; i < x.size(); ++i, ++e) {
    y[i] = divide ? x[i] / extras[e] : x[i] * extras[e];
  }
}

// J = (row units) (scaled J) / (column units).
void UnscaledJacobian::multiply(const Vector& x, Vector& y, Transpose transpose) {
  const bool forward = transpose == Transpose::no;
  convert(!forward, forward, x, work_);
  if (forward) {
    scaled().multiply(work_.data(), y.data());
  } else {
    scaled().multiply_transposed(work_.data(), y.data());
  }
  convert(forward, !forward, y, y);
}

void UnscaledJacobian::solve(const Vector& x, Vector& y, Transpose transpose, bool roughly) {
  const bool forward = transpose == Transpose::no;
  convert(forward, forward, x, work_);
  if (roughly) {
    solver_.apply_preconditioner(work_.data(), y.data(), transpose);
  } else {
    singular_ = singular_ || !solver_.solve(work_.data(), y.data(), transpose, tolerance_);
  }
  convert(!forward, !forward, y, y);
}

}  // namespace ddesem
