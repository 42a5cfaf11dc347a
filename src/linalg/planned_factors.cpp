#include "ddesem/detail/linalg/planned_factors.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/detail/support/simd.hpp"

namespace ddesem {
namespace {

// Below this size a plan saves less than it costs to look up.
constexpr int least_planned_size = 8;
// A step is stable if it adds to no entry more than this multiple of the largest one given in that
// entry's row. The factors then lose at most three digits.
constexpr double greatest_fill_growth = 1e3;
// The variable of an unstable step is moved to the core, once for so many variables there.
constexpr std::size_t core_per_new_plan = 50;
// How many products of the plan, and of the core, take as long as one of `SparseFactors`.
constexpr std::size_t planned_speed = 2;
constexpr std::size_t core_speed = 16;

template <class Scalar>
double entry_size(Scalar x) {
  return std::abs(std::real(x)) + std::abs(std::imag(x));
}

// The operators of std::complex test each result for NaN, which takes longer than computing it.
double plain_product(double a, double b) {
  return a * b;
}

Complex plain_product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

double plain_inverse(double x) {
  return 1 / x;
}

Complex plain_inverse(Complex x) {
  const double square = x.real() * x.real() + x.imag() * x.imag();
  return std::isnormal(square) ? std::conj(x) * (1 / square) : 1.0 / x;
}

// LAPACK has no LU without pivoting. The layout is that of its factors.
template <class Scalar>
void factor_in_order(std::size_t n, Scalar* a) {
  vectorised([=] {
    for (Scalar* column = a; column < a + n * n; column += n) {
      const std::size_t own = (column - a) / n;
      for (std::size_t k = 0; k < own; ++k) {
        const Scalar upper = column[k];
        if (upper == Scalar(0)) continue;
        for (std::size_t i = k + 1; i < n; ++i) column[i] -= plain_product(a[k * n + i], upper);
      }
      const Scalar inverse = plain_inverse(column[own]);
      for (std::size_t i = own + 1; i < n; ++i) column[i] = plain_product(column[i], inverse);
    }
  });
}

}  // namespace

template <class Scalar>
PlannedFactors<Scalar>::PlannedFactors(int size, std::span<const MatrixPosition> positions)
    : size_(size), positions_(positions.begin(), positions.end()) {
  if (size >= least_planned_size) usual_plan_ = plan_elimination(size, positions);
}

template <class Scalar>
bool PlannedFactors<Scalar>::take_steps(Pivoting pivoting) {
  const double growth = pivoting == Pivoting::partial ? greatest_fill_growth : HUGE_VAL;
  Scalar* const entries = entries_.data();
  Scalar* pivot = entries;
  const int* update = plan_->updates.data();
  for (const auto [variable, below, beside] : plan_->steps) {
    pivots_[variable] = *pivot;
    const Scalar inverse = *pivot = plain_inverse(*pivot);
    bool is_stable = std::isnormal(entry_size(inverse));
    Scalar* const lower = pivot + 1;
    const Scalar* const upper = lower + below;
    double largest = 0;
    for (int j = 0; j < beside; ++j) largest = std::max(largest, entry_size(upper[j]));
    const int* rows = &plan_->variables[pivot - entries] + 1;
    for (int i = 0; i < below; ++i) {
      lower[i] = plain_product(lower[i], inverse);
      if (entry_size(lower[i]) * largest > growth * row_sizes_[rows[i]]) is_stable = false;
    }
    if (!is_stable) {
      unstable_.push_back(variable);
      return false;
    }
    for (int j = 0; j < beside; ++j) {
      const Scalar factor = upper[j];
      for (int i = 0; i < below; ++i) entries[*update++] -= plain_product(lower[i], factor);
    }
    pivot += 1 + below + beside;
  }
  return true;
}

template <class Scalar>
bool PlannedFactors<Scalar>::factor_core(Pivoting pivoting) {
  const std::size_t n = plan_->core.size();
  Scalar* const core = entries_.data() + plan_->core_start;
  core_swaps_.resize(n);
  std::iota(core_swaps_.begin(), core_swaps_.end(), 1);
  if (pivoting == Pivoting::none) {
    factor_in_order(n, core);
  } else if (n > 0 && !lapack::factor(static_cast<int>(n), core, core_swaps_.data())) {
    return false;
  }
  sign_ = 1;
  for (std::size_t i = 0; i < n; ++i) {
    if (!std::isnormal(entry_size(core[i * (n + 1)]))) return false;
    pivots_[plan_->core[i]] = core[i * (n + 1)];
    if (core_swaps_[i] != i + 1) sign_ = -sign_;
  }
  return true;
}

template <class Scalar>
bool PlannedFactors<Scalar>::follow(std::shared_ptr<const EliminationPlan> plan,
                                    std::span<const Scalar> values, Pivoting pivoting) {
  plan_ = std::move(plan);
  entries_.assign(plan_->entries(), 0);
  pivots_.resize(size_);
  row_sizes_.assign(size_, 0);
  for (std::size_t e = 0; e < values.size(); ++e) {
    entries_[plan_->slots[e]] += values[e];
    double& size = row_sizes_[positions_[e].row];
    size = std::max(size, entry_size(values[e]));
  }
  const std::size_t core = plan_->core.size();
  operations_ += (values.size() + plan_->updates.size() + core * core) / planned_speed +
                 core * core * core / (3 * core_speed);
  is_planned_ = take_steps(pivoting) && factor_core(pivoting);
  return is_planned_;
}

template <class Scalar>
bool PlannedFactors<Scalar>::factor_as_planned(std::span<const Scalar> values, Pivoting pivoting) {
  operations_ = 0;
  unstable_.clear();
  return usual_plan_ && follow(usual_plan_, values, pivoting);
}

template <class Scalar>
bool PlannedFactors<Scalar>::factor(std::span<const Scalar> values, Pivoting pivoting) {
  if (factor_as_planned(values, pivoting)) return true;
  if (usual_plan_ && pivoting == Pivoting::none) return false;
  // A new plan costs about as much as ten factorisations, and a search for pivots more as the core
  // grows.
  for (std::size_t held = 1; unstable_.size() == held && held * core_per_new_plan <= core_size();
       ++held) {
    auto plan =
        std::make_shared<EliminationPlan>(plan_elimination_without(unstable_, size_, positions_));
    if (follow(std::move(plan), values, pivoting)) return true;
  }
  if (!searched_) searched_.emplace(size_, positions_);
  const bool is_regular = searched_->factor(values, pivoting);
  operations_ += searched_->operations();
  return is_regular;
}

template <class Scalar>
void PlannedFactors<Scalar>::solve(std::span<Scalar> b) {
  if (!is_planned_) return searched_->solve(b);
  const std::vector<int>& variables = plan_->variables;
  std::size_t at = 0;
  for (const auto [variable, below, beside] : plan_->steps) {
    const Scalar value = b[variable];
    for (std::size_t e = at + 1; e <= at + below; ++e) {
      b[variables[e]] -= plain_product(entries_[e], value);
    }
    at += 1 + below + beside;
  }
  if (const std::vector<int>& core = plan_->core; !core.empty()) {
    core_vector_.resize(core.size());
    for (std::size_t i = 0; i < core.size(); ++i) core_vector_[i] = b[core[i]];
    lapack::solve(static_cast<int>(core.size()), &entries_[at], core_swaps_.data(),
                  core_vector_.data());
    for (std::size_t i = 0; i < core.size(); ++i) b[core[i]] = core_vector_[i];
  }
  for (auto step = plan_->steps.rbegin(); step != plan_->steps.rend(); ++step) {
    Scalar value = b[step->variable];
    for (std::size_t e = at - step->beside; e < at; ++e) {
      value -= plain_product(entries_[e], b[variables[e]]);
    }
    at -= 1 + step->below + step->beside;
    b[step->variable] = plain_product(value, entries_[at]);
  }
}

template class PlannedFactors<double>;
template class PlannedFactors<Complex>;

}  // namespace ddesem
