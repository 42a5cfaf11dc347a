#include "linear_terms.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "ddesem/detail/equilibrium/frequency_bound.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

void isolate_algebraic(std::vector<LinearTerm>& terms, const std::vector<bool>& algebraic) {
  std::vector<int> members;
  std::vector<std::size_t> place(algebraic.size());
  for (int k = 0; k < algebraic.size(); ++k) {
    place[k] = members.size();
    if (algebraic[k]) members.push_back(k);
  }
  const int count = static_cast<int>(members.size());
  if (count == 0) return;
  const auto in_block = [&](const LinearTerm& t) {
    return algebraic[t.equation] && algebraic[t.component] && t.delay == 0;
  };
  std::vector<double> block(members.size() * count);
  std::vector<double> inverse(block.size());
  std::vector<int> pivots(count);
  for (const LinearTerm& t : terms) {
    if (in_block(t)) block[place[t.equation] + place[t.component] * count] = -t.coefficient;
  }
  if (!lapack::factor(count, block.data(), pivots.data())) return;
  for (std::size_t k = 0; k < inverse.size(); k += count + 1) inverse[k] = 1;
  lapack::solve(count, block.data(), pivots.data(), inverse.data(), lapack::Transpose::no, count);

  std::vector<LinearTerm> result;
  for (const LinearTerm& t : terms) {
    if (!algebraic[t.equation]) result.push_back(t);
    if (!algebraic[t.equation] || in_block(t)) continue;
    for (int i = 0; i < count; ++i) {
      const double factor = inverse[i + place[t.equation] * count];
      if (factor != 0) result.push_back({members[i], t.component, t.delay, factor * t.coefficient});
    }
  }
  for (const int k : members) result.push_back({k, k, 0, -1});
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
