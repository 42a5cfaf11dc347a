#include "ddesem/detail/solvers/marching.hpp"

#include <algorithm>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// GMRES takes about this many sweeps for each stretch, and as many again.
constexpr double sweeps_per_stretch = 5;
// What the sign of the determinant, or a direct solve of an ODE, may cost.
constexpr double most_sweeps_for_matrix = 40;
constexpr std::size_t largest_sweep_matrix = 600;
// A sweep does not damp the modes that make J ill-conditioned, so a loose residual would not bound
// the error.
constexpr double loosest_marching_tolerance = 1e-7;
// The relative error of a sweep in which nothing grows.
constexpr double sweep_rounding = 1e-14;

bool is_affordable(const Sweep& sweep, double sweeps) {
  return sweep.size() <= largest_sweep_matrix && sweep.matrix_cost() <= sweeps;
}

bool factor_sweep(const Sweep& sweep, std::vector<double>& lu, std::vector<int>& pivots) {
  lu.resize(sweep.size() * sweep.size());
  pivots.resize(sweep.size());
  sweep.write_matrix(lu.data());
  return lapack::factor(static_cast<int>(sweep.size()), lu.data(), pivots.data());
}

}  // namespace

using lapack::Transpose;

bool Marching::assign(const Problem& problem, const Functional<double>& functional,
                      const Jacobian& jacobian) {
  layout_ = jacobian.layout();
  whole_ = &jacobian;
  if (layout_.ranks() > 1) {
    own_.assemble(problem, functional,
                  Layout(MPI_COMM_SELF, jacobian.mesh(), layout_.components(), layout_.extras()));
    whole_ = &own_;
  }
  bool is_regular = sweep_.assign(*whole_);
  const double sweeps =
      std::max(problem.model->signature().delays.empty() ? most_sweeps_for_matrix : 0,
               sweeps_per_stretch * (sweep_.stretches() + 1));
  is_direct_ = is_regular && is_affordable(sweep_, sweeps);
  if (is_direct_) is_regular = factor_sweep(sweep_, lu_, pivots_);
  return layout_.maximum(is_regular ? 0.0 : 1.0) == 0;
}

int Marching::determinant_sign() const {
  const int size = static_cast<int>(sweep_.size());
  if (is_direct_) return sweep_.sign() * lapack::determinant_sign(size, lu_.data(), pivots_.data());
  std::vector<double> lu;
  std::vector<int> pivots;
  if (!is_affordable(sweep_, most_sweeps_for_matrix) || !factor_sweep(sweep_, lu, pivots)) return 0;
  return sweep_.sign() * lapack::determinant_sign(size, lu.data(), pivots.data());
}

bool Marching::solve_once(const double* r, double* x, Transpose transpose,
                          ResidualBound bound) const {
  const auto run = transpose == Transpose::yes ? &Sweep::run_transposed : &Sweep::run;
  const std::size_t size = sweep_.size();
  assumed_.assign(size, 0.0);
  defect_.resize(size);
  (sweep_.*run)(assumed_.data(), r, defect_.data(), nullptr);
  set_multiple(size, -1, defect_.data(), assumed_.data());
  bool converged = true;
  if (is_direct_) {
    lapack::solve(static_cast<int>(size), lu_.data(), pivots_.data(), assumed_.data(), transpose);
    iterations_ = 1;
  } else {
    converged = gmres_.solve(
        [&](const double* in, double* out) { (sweep_.*run)(in, nullptr, out, nullptr); }, assumed_,
        {std::min(bound.relative, loosest_marching_tolerance), bound.absolute}, patience_);
    iterations_ += gmres_.iterations();
  }
  (sweep_.*run)(assumed_.data(), r, defect_.data(), x);
  return converged;
}

bool Marching::solve_whole(const double* r, double* x, Transpose transpose,
                           ResidualBound bound) const {
  iterations_ = 0;
  if (!solve_once(r, x, transpose, bound)) return false;
  if (sweep_rounding * sweep_.growth() <= bound.relative) return true;
  std::vector<double> residual(layout_.global_size());
  std::vector<double> error(residual.size());
  (whole_->*(transpose == Transpose::yes ? &Jacobian::multiply_transposed : &Jacobian::multiply))(
      x, residual.data());
  add_multiple(residual.size(), -1, r, residual.data());
  if (!solve_once(residual.data(), error.data(), transpose, {loosest_marching_tolerance})) {
    return false;
  }
  add_multiple(error.size(), -1, error.data(), x);
  return true;
}

bool Marching::solve(const double* r, double* x, Transpose transpose, ResidualBound bound,
                     int patience) const {
  patience_ = patience;
  if (layout_.ranks() == 1) return solve_whole(r, x, transpose, bound);
  const std::size_t all = layout_.all_points();
  std::vector<double> whole_r(layout_.global_size());
  std::vector<double> whole_x(whole_r.size());
  layout_.gather(r, whole_r.data(), all, &whole_r[all * layout_.components()]);
  const bool converged = solve_whole(whole_r.data(), whole_x.data(), transpose, bound);
  for (std::size_t i = 0; i < layout_.size(); ++i) x[i] = whole_x[layout_.natural(i)];
  return layout_.maximum(converged ? 0.0 : 1.0) == 0;
}

}  // namespace ddesem
