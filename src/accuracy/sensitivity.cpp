#include "ddesem/detail/accuracy/sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

constexpr double small_relative_err = 1e-8;
constexpr double large_relative_error = 1e-3;

// The max norm of the scaled Jacobian's inverse, from below, by one step of Hager's method. If the
// norm is large, one direction dominates the inverse, and any start finds it.
double scaled_inverse_norm(LinearSolver& solver) {
  constexpr double tolerance = 1e-3;
  const Layout& layout = solver.jacobian().layout();
  std::vector<double> x(layout.size());
  std::vector<double> signs(x.size());
  // A smooth function that shares no symmetry with an orbit.
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double place = static_cast<double>(layout.natural(i)) / layout.all_points();
    x[i] = std::cos(1 + 4 * place);
  }
  if (!solver.solve(x.data(), signs.data(), Transpose::yes, tolerance)) return HUGE_VAL;
  for (double& sign : signs) sign = std::copysign(1.0, sign);
  if (!solver.solve(signs.data(), x.data(), Transpose::no, tolerance)) return HUGE_VAL;
  return layout.maximum(max_norm(x.size(), x.data()));
}

}  // namespace

bool is_ill_conditioned(LinearSolver& solver, const Scales& scales, const Scales& residual_scales,
                        const Residuals& residuals, double period, double stability_constant) {
  if (!(residuals.relative_err() < small_relative_err)) return false;
  double residual = 0;
  for (std::size_t k = 0; k < residuals.largest.size(); ++k) {
    residual = std::max(residual, period * residuals.largest[k] / residual_scales.row[k]);
  }
  const double largest_row = std::max(std::ranges::max(scales.row),
                                      std::ranges::max(solver.jacobian().condition_scales()));
  const double least_column =
      std::min(std::ranges::min(scales.value), std::ranges::min(scales.extra));
  // The stability constant may be 10% low.
  const double most = 2 * stability_constant * largest_row / least_column;
  return most * residual > large_relative_error &&
         scaled_inverse_norm(solver) * residual > large_relative_error;
}

}  // namespace ddesem
