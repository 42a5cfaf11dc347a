#include "ddesem/detail/solvers/two_grid.hpp"

#include <algorithm>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

constexpr std::size_t largest_dense_coarse_system = 200;

}  // namespace

// A coarse condition is the fine one applied to the interpolant.
Problem TwoGrid::coarse_problem(const Problem& problem, const Mesh& coarse) const {
  const Layout& layout = fine_->layout();
  Problem result{problem.model, NodeFamily::legendre, problem.free, {}, problem.scales};
  for (const ClosingEquation<double>& condition : problem.conditions) {
    Orbit& weights = result.conditions.emplace_back(coarse, layout.components(), 0).weights;
    weights.period = condition.weights.period;
    weights.parameters = condition.weights.parameters;
    for (int k = 0; k < layout.components(); ++k) {
      transfer_.add_moments(condition.weights.profile.component(k).data() + layout.first_point(),
                            weights.profile.component(k).data());
    }
    layout.sum(weights.profile.values);
  }
  return result;
}

bool TwoGrid::assign(const Problem& problem, const Functional<double>& functional,
                     const Jacobian& jacobian, int coarse_intervals) {
  const Layout& layout = jacobian.layout();
  const Mesh coarse = jacobian.mesh().similar(coarse_intervals, coarse_degree);
  fine_ = &jacobian;
  base_.assign(jacobian);
  transfer_.assign(layout, jacobian.mesh(), coarse);
  const std::span<const double> parameters = functional.parameters();
  functional_.assign(*problem.model,
                     {resample(functional.series(), coarse),
                      functional.period(),
                      {parameters.begin(), parameters.end()}},
                     window_degree(coarse_degree));
  jacobian_.assemble(coarse_problem(problem, coarse), functional_,
                     Layout(MPI_COMM_SELF, coarse, layout.components(), layout.extras()));

  const std::size_t size = transfer_.coarse_size();
  coarse_operator_.assign(jacobian_);
  coarse_base_.entries.clear();
  coarse_operator_.for_each_entry([&](std::size_t row, std::size_t column, auto entries) {
    coarse_base_.entries.push_back({row, column, entries[0]});
  });
  // The last entries are those of the conditions, to which the coarse Jacobian gave its own scales.
  auto entry = coarse_base_.entries.end() - layout.extras();
  for (int e = 0; e < layout.extras(); ++e) {
    entry[e].value = jacobian.condition_scales()[e] / jacobian_.condition_scales()[e];
  }

  first_.resize(layout.size());
  second_.resize(layout.size());
  restricted_.resize(size);
  correction_.resize(size);
  const bool dense = size <= largest_dense_coarse_system || jacobian_.has_windows();
  const double singular = layout.maximum(
      (dense ? factors_.factor_dense(jacobian_) : factors_.factor_sparse(jacobian_)) ? 0.0 : 1.0);
  return singular == 0;
}

void TwoGrid::apply(const double* r, double* x, Transpose transpose) const {
  if (transpose == Transpose::yes) return apply_transposed(r, x);
  const std::size_t size = first_.size();
  base_.solve(r, x);
  fine_->multiply(x, first_.data());
  add_multiple(size, -1, r, first_.data());
  base_.solve(first_.data(), second_.data());  // This is -s.
  add_multiple(size, -1, second_.data(), x);

  transfer_.restrict(second_.data(), restricted_.data());
  image_.assign(restricted_.size(), 0.0);
  coarse_base_.add_product(restricted_.data(), image_.data());
  factors_.solve(image_.data(), correction_.data(), Transpose::no);
  add_multiple(restricted_.size(), -1, correction_.data(), restricted_.data());
  transfer_.add_prolonged(restricted_.data(), x);
}

// M^T r = z + A^-T (r - J^T z), where z = A^-T (r + R^T (Ac^T Jc^-T - I) P^T r).
void TwoGrid::apply_transposed(const double* r, double* x) const {
  const std::size_t size = first_.size();
  transfer_.prolong_transposed(r, restricted_.data());
  factors_.solve(restricted_.data(), correction_.data(), Transpose::yes);
  set_multiple(restricted_.size(), -1, restricted_.data(), restricted_.data());
  coarse_base_.add_transposed_product(correction_.data(), restricted_.data());
  std::copy_n(r, size, first_.data());
  transfer_.add_restricted_transposed(restricted_.data(), first_.data());

  base_.solve_transposed(first_.data(), x);
  fine_->multiply_transposed(x, first_.data());
  add_multiple(size, -1, r, first_.data());
  base_.solve_transposed(first_.data(), second_.data());
  add_multiple(size, -1, second_.data(), x);
}

}  // namespace ddesem
