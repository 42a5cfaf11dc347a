#include "linear_terms.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <cmath>
#include <tuple>
#include <utility>

#include "ddesem/detail/equilibrium/frequency_bound.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {
namespace {

constexpr int fine_degree = 32;
constexpr double radians_per_panel = 44;  // The Gauss rule for that degree is exact to rounding.
constexpr double most_panels = 200;       // Each costs every determinant some 20 exponentials.
// A variable is rescaled if that shrinks the norms of its row and column to this share together.
constexpr double worthwhile_balance = 0.95;
// Entries and scales stay within 2 to the plus or minus this, clear of overflow and underflow.
constexpr int widest_exponent = 960;

// Algebraic equations, and their derivatives in the present values of their own variables.
struct AlgebraicBlock {
  std::vector<int> members;
  std::vector<double> matrix;

  double& at(std::size_t row, std::size_t column) { return matrix[row + column * members.size()]; }

  bool invert() {
    const int count = static_cast<int>(members.size());
    if (count == 0) return true;
    std::vector<double> factors = std::exchange(matrix, std::vector<double>(matrix.size()));
    std::vector<int> pivots(count);
    if (!lapack::factor(count, factors.data(), pivots.data())) return false;
    for (int k = 0; k < count; ++k) at(k, k) = 1;
    lapack::solve(count, factors.data(), pivots.data(), matrix.data(), lapack::Transpose::no,
                  count);
    return true;
  }
};

// The entries off the diagonal, listed by row and by column.
struct EntryModuli {
  std::vector<double> values;
  std::vector<std::vector<int>> rows, columns;

  double norm(const std::vector<int>& line) const {
    double largest = 0;
    for (const int e : line) largest = std::max(largest, values[e]);
    if (largest == 0) return 0;
    double sum = 0;
    for (const int e : line) sum += (values[e] / largest) * (values[e] / largest);
    return largest * std::sqrt(sum);
  }
};

EntryModuli entry_moduli(std::span<const LinearTerm> terms, const std::vector<bool>& algebraic,
                         double rate) {
  EntryModuli moduli;
  moduli.rows.resize(algebraic.size());
  moduli.columns.resize(algebraic.size());
  const LinearTerm* last = nullptr;
  for (const LinearTerm& t : terms) {
    if (t.equation == t.component) continue;
    if (last == nullptr || last->equation != t.equation || last->component != t.component) {
      moduli.rows[t.equation].push_back(static_cast<int>(moduli.values.size()));
      moduli.columns[t.component].push_back(static_cast<int>(moduli.values.size()));
      moduli.values.push_back(0);
    }
    double& value = moduli.values.back();
    value = std::min(value + std::abs(t.coefficient) * (algebraic[t.equation] ? rate : 1),
                     std::ldexp(1.0, widest_exponent));
    last = &t;
  }
  return moduli;
}

}  // namespace

double panels_for(double frequency, double window) {
  return std::clamp(std::ceil(frequency * window / radians_per_panel), 1.0, most_panels);
}

double resolved_frequency(double window, double panels) {
  return radians_per_panel * panels / window;
}

Sampling fine_sampling(double window, double panels) {
  return {.panel = 1.01 * window / panels, .degree = fine_degree};
}

void isolate_algebraic(std::vector<LinearTerm>& terms, const std::vector<bool>& algebraic) {
  if (std::ranges::count(algebraic, true) == 0) return;
  const auto in_block = [&](const LinearTerm& t) {
    return algebraic[t.equation] && algebraic[t.component] && t.delay == 0;
  };
  // Each set of equations that share present values is solved by itself.
  boost::disjoint_sets_with_storage<> sets(algebraic.size());
  for (const LinearTerm& t : terms) {
    if (in_block(t)) sets.union_set(t.equation, t.component);
  }
  std::vector<AlgebraicBlock> blocks(algebraic.size());
  std::vector<std::size_t> place(algebraic.size());
  for (int k = 0; k < algebraic.size(); ++k) {
    std::vector<int>& members = blocks[sets.find_set(k)].members;
    place[k] = members.size();
    if (algebraic[k]) members.push_back(k);
  }
  for (AlgebraicBlock& block : blocks) {
    block.matrix.resize(block.members.size() * block.members.size());
  }
  for (const LinearTerm& t : terms) {
    if (!in_block(t)) continue;
    blocks[sets.find_set(t.equation)].at(place[t.equation], place[t.component]) = -t.coefficient;
  }
  if (!std::ranges::all_of(blocks, &AlgebraicBlock::invert)) return;

  std::vector<LinearTerm> result;
  for (const LinearTerm& t : terms) {
    if (!algebraic[t.equation]) result.push_back(t);
    if (!algebraic[t.equation] || in_block(t)) continue;
    AlgebraicBlock& block = blocks[sets.find_set(t.equation)];
    for (const int k : block.members) {
      const double factor = block.at(place[k], place[t.equation]);
      if (factor != 0) result.push_back({k, t.component, t.delay, factor * t.coefficient});
    }
  }
  for (int k = 0; k < algebraic.size(); ++k) {
    if (algebraic[k]) result.push_back({k, k, 0, -1});
  }
  merge_terms(result);
  terms = std::move(result);
}

double typical_rate(std::span<const LinearTerm> terms, const std::vector<bool>& algebraic,
                    double rate) {
  constexpr int rate_iterations = 12;  // The rate is needed only to within a small factor.
  const std::size_t n = algebraic.size();
  std::vector<double> sizes(n, 1);
  std::vector<double> next(n);
  for (int power = 0; power < rate_iterations; ++power) {
    std::fill(next.begin(), next.end(), 0);
    for (const LinearTerm& t : terms) {
      if (algebraic[t.equation] && t.equation == t.component) continue;
      next[t.equation] += std::abs(t.coefficient) * sizes[t.component];
    }
    double log_growth = 0;
    int counted = 0;
    for (std::size_t i = 0; i < n; ++i) {
      if (next[i] == 0) continue;
      if (!algebraic[i]) {
        log_growth += std::log(next[i] / sizes[i]);
        ++counted;
      }
      sizes[i] = std::sqrt(sizes[i]) * std::sqrt(next[i] / (algebraic[i] ? 1 : rate));
    }
    if (counted > 0 && std::isfinite(log_growth)) rate = std::exp(log_growth / counted);
  }
  return rate;
}

// The iteration of Parlett and Reinsch. LAPACK has it only for a dense matrix.
std::vector<double> balancing_scales(std::span<const LinearTerm> terms,
                                     const std::vector<bool>& algebraic, double rate) {
  EntryModuli moduli = entry_moduli(terms, algebraic, rate);
  std::vector<double> scales(algebraic.size(), 1);
  for (bool has_changed = true; std::exchange(has_changed, false);) {
    for (std::size_t k = 0; k < scales.size(); ++k) {
      const double row = moduli.norm(moduli.rows[k]);
      const double column = moduli.norm(moduli.columns[k]);
      if (!(row > 0 && column > 0) || (row <= 2 * column && column < 2 * row)) continue;
      const int exponent =
          static_cast<int>(std::ceil((std::log2(row) - std::log2(column) - 1) / 2));
      if (std::abs(std::ilogb(scales[k]) + exponent) > widest_exponent) continue;
      const double factor = std::ldexp(1.0, exponent);
      if (!(column * factor + row / factor < worthwhile_balance * (column + row))) continue;
      for (const int e : moduli.rows[k]) moduli.values[e] /= factor;
      for (const int e : moduli.columns[k]) moduli.values[e] *= factor;
      scales[k] *= factor;
      has_changed = true;
    }
  }
  return scales;
}

std::vector<LinearTerm> pattern_of(std::span<const LinearTerm> terms,
                                   std::span<const LinearTerm> resampled) {
  enum Part { undelayed, discrete, positive_kernel, negative_kernel };
  std::vector<LinearTerm> pattern, kernels;
  for (LinearTerm term : terms) {
    const bool in_kernel = !is_discrete(term, resampled);
    if (in_kernel) {
      term.delay = term.coefficient > 0 ? positive_kernel : negative_kernel;
    } else {
      term.delay = term.delay > 0 ? discrete : undelayed;
    }
    (in_kernel ? kernels : pattern).push_back(term);
  }
  merge_terms(kernels);
  std::ranges::sort(pattern, {}, [](const LinearTerm& t) {
    return std::tie(t.equation, t.component, t.delay, t.coefficient);
  });
  pattern.insert(pattern.end(), kernels.begin(), kernels.end());
  return pattern;
}

}  // namespace ddesem
