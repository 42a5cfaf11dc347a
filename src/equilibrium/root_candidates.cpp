#include "root_candidates.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/arnoldi.hpp"
#include "ddesem/detail/linalg/planned_factors.hpp"
#include "ddesem/support/error.hpp"
#include "linear_terms.hpp"

namespace ddesem {
namespace {

// A history has so many Chebyshev coefficients, and two more for each root that falls to its share.
// Each resolves about two radians of exp(z theta), and eigenvalues beyond that are artefacts.
constexpr int least_history_size = 10;
constexpr int greatest_history_size = 64;
constexpr double radians_per_coefficient = 2;
// The nearest eigenvalues are not the rightmost, so twice as many are computed, and these.
constexpr int spare_candidates = 6;
// Up to this size LAPACK finds all eigenvalues in about the time that ARPACK needs for some.
constexpr int largest_dense_generator = 150;

// The inverse of the generator of the semigroup, less the shift. It integrates a history, and the
// equations give the constant. A history is a Chebyshev series over the longest delay of its
// variable, and a single value if that has none.
class InverseGenerator {
 public:
  InverseGenerator(const Subsystem& system, double rate, double shift, int count)
      : algebraic_(system.algebraic), windows_(algebraic_.size()), starts_{0} {
    for (const LinearTerm& t : system.terms) {
      windows_[t.component] = std::max(windows_[t.component], t.delay);
    }
    const int delayed = variables() - static_cast<int>(std::ranges::count(windows_, 0.0));
    history_size_ =
        std::min(least_history_size + 2 * count / std::max(delayed, 1), greatest_history_size);
    for (const double window : windows_) {
      starts_.push_back(starts_.back() + (window > 0 ? history_size_ : 1));
    }
    assemble(system.terms, rate, shift);
  }

  int size() const { return starts_.back(); }
  bool is_regular() const { return is_regular_; }

  /// The greatest distance from the shift at which an eigenvalue may be near a root.
  double reach() const {
    double shortest = HUGE_VAL;
    for (const double window : windows_) {
      if (window > 0) shortest = std::min(shortest, window);
    }
    return shortest < HUGE_VAL ? radians_per_coefficient * history_size_ / shortest : HUGE_VAL;
  }

  void apply(const double* in, double* out) {
    present_.resize(variables());
    for (int i = 0; i < variables(); ++i) {
      const int length = starts_[i + 1] - starts_[i];
      const double* series = in + starts_[i];
      double* integral = out + starts_[i];
      integral[0] = 0;
      for (int k = 1; k < length; ++k) {
        const double below = k == 1 ? 2 * series[0] : series[k - 1];
        integral[k] = windows_[i] * (below - (k + 1 < length ? series[k + 1] : 0)) / (4 * k);
        integral[0] -= integral[k];
      }
      present_[i] = algebraic_[i] ? 0 : -std::accumulate(series, series + length, 0.0);
    }
    const double* moments = moments_.data();
    for (const auto [row, column] : delayed_entries_) {
      present_[row] +=
          std::inner_product(moments, moments + history_size_, out + starts_[column], 0.0);
      moments += history_size_;
    }
    factors_.solve(present_);
    for (int i = 0; i < variables(); ++i) out[starts_[i]] += present_[i];
  }

 private:
  int variables() const { return static_cast<int>(algebraic_.size()); }

  void assemble(std::span<const LinearTerm> terms, double rate, double shift) {
    const std::vector<double> scales = balancing_scales(terms, algebraic_, rate);
    std::vector<MatrixPosition> positions;
    std::vector<double> values;
    for (const LinearTerm& t : terms) {
      const MatrixPosition position{t.equation, t.component};
      const double weight = t.coefficient * std::exp(-shift * t.delay) * scales[t.component] /
                            scales[t.equation] * (algebraic_[t.equation] ? rate : 1);
      if (positions.empty() || positions.back() != position) {
        positions.push_back(position);
        values.push_back(0);
      }
      values.back() -= weight;
      if (t.delay > 0) add_moments(position, weight, 1 - 2 * t.delay / windows_[t.component]);
    }
    for (int i = 0; i < variables(); ++i) {
      positions.push_back({i, i});
      values.push_back(algebraic_[i] ? 0 : shift);
    }
    factors_ = PlannedFactors<double>(variables(), positions);
    is_regular_ = factors_.factor(values);
  }

  void add_moments(MatrixPosition position, double weight, double x) {
    if (delayed_entries_.empty() || delayed_entries_.back() != position) {
      delayed_entries_.push_back(position);
      moments_.resize(moments_.size() + history_size_);
    }
    double before = x;
    double chebyshev = 1;
    for (auto moment = moments_.end() - history_size_; moment != moments_.end(); ++moment) {
      *moment += weight * chebyshev;
      before = std::exchange(chebyshev, 2 * x * chebyshev - before);
    }
  }

  std::vector<bool> algebraic_;
  std::vector<double> windows_;
  std::vector<int> starts_;  // Of each history, and one past the last
  int history_size_ = 0;
  std::vector<MatrixPosition> delayed_entries_;
  std::vector<double> moments_;     // What each of these makes of each Chebyshev polynomial
  PlannedFactors<double> factors_;  // Of the characteristic matrix at the shift
  bool is_regular_ = false;
  std::vector<double> present_;
};

}  // namespace

std::vector<Complex> candidate_roots(const Subsystem& system, double rate, double shift,
                                     int count) {
  InverseGenerator inverse(system, rate, shift, count);
  if (!inverse.is_regular()) return {};
  const LinearMap map = [&](const double* in, double* out) { inverse.apply(in, out); };
  std::optional<Eigenpairs> found;
  try {
    found = inverse.size() <= largest_dense_generator
                ? all_eigenpairs(map, inverse.size())
                : dominant_eigenpairs(map, inverse.size(), 2 * count + spare_candidates);
  } catch (const NumericalError&) {
    return {};
  }
  if (!found) return {};
  std::vector<Complex> candidates;
  const double reach = inverse.reach();
  for (const Eigenpair& pair : found->pairs) {
    const Complex offset = 1.0 / pair.value;
    if (offset.imag() >= 0 && std::abs(offset) < reach) candidates.push_back(shift + offset);
  }
  std::ranges::stable_sort(candidates, std::greater(), [](Complex z) { return z.real(); });
  return candidates;
}

}  // namespace ddesem
