#include "ddesem/continuation/frequency_bound.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "ddesem/support/sparse_factors.hpp"

namespace ddesem {
namespace {

bool is_discrete(const LinearTerm& term, std::span<const LinearTerm> resampled) {
  const auto before = [](const LinearTerm& a, const LinearTerm& b) {
    return std::tie(a.equation, a.component, a.delay) < std::tie(b.equation, b.component, b.delay);
  };
  const auto twin = std::lower_bound(resampled.begin(), resampled.end(), term, before);
  return twin != resampled.end() && !before(term, *twin) &&
         std::abs(twin->coefficient - term.coefficient) <= 1e-6 * std::abs(term.coefficient);
}

// Each node's coefficient is spread over the cell between its neighbours. The ripple that this
// leaves at the ends of the panels only adds to the variation.
double kernel_variation(std::span<const LinearTerm> nodes) {
  if (nodes.size() < 2) return std::numeric_limits<double>::infinity();
  double variation = 0;
  double previous = 0;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const double cell =
        (nodes[std::min(k + 1, nodes.size() - 1)].delay - nodes[k > 0 ? k - 1 : 0].delay) / 2;
    const double density = nodes[k].coefficient / cell;
    variation += std::abs(density - previous);
    previous = density;
  }
  return variation + std::abs(previous);
}

}  // namespace

std::vector<EntryBound> bound_entries(std::span<const LinearTerm> terms,
                                      std::span<const LinearTerm> resampled) {
  std::vector<EntryBound> entries;
  std::vector<LinearTerm> nodes;
  for (std::size_t k = 0; k < terms.size();) {
    EntryBound entry{terms[k].equation, terms[k].component};
    nodes.clear();
    for (; k < terms.size() && terms[k].equation == entry.row && terms[k].component == entry.column;
         ++k) {
      if (terms[k].delay == 0 && entry.row == entry.column) continue;
      if (is_discrete(terms[k], resampled)) {
        entry.point_mass += std::abs(terms[k].coefficient);
      } else {
        entry.kernel_mass += std::abs(terms[k].coefficient);
        nodes.push_back(terms[k]);
      }
    }
    entry.variation = kernel_variation(nodes);
    entries.push_back(entry);
  }
  return entries;
}

double dominance_frequency(std::span<const EntryBound> entries, std::span<const double> diagonal,
                           const std::vector<bool>& algebraic, double rate) {
  const int n = static_cast<int>(diagonal.size());
  std::vector<MatrixPosition> positions;
  positions.reserve(entries.size() + n);
  for (const EntryBound& entry : entries) positions.push_back({entry.row, entry.column});
  for (int i = 0; i < n; ++i) positions.push_back({i, i});
  SparseFactors<double> factors(n, positions);
  std::vector<double> values;

  // The comparison matrix is an M-matrix exactly if elimination meets only positive pivots.
  const auto dominant = [&](double w) {
    values.clear();
    for (const EntryBound& e : entries) {
      values.push_back(-e.point_mass - std::min(e.kernel_mass, e.variation / w));
    }
    for (int i = 0; i < n; ++i) {
      const double least = algebraic[i] ? std::abs(diagonal[i])  //
                                        : std::hypot(w, std::min(diagonal[i], 0.0));
      values.push_back(least * (1 - 1e-12));
    }
    return factors.factor(values, SparseFactors<double>::Pivoting::none) &&
           std::ranges::all_of(factors.pivots(), [](double pivot) { return pivot > 0; });
  };

  if (dominant(0)) return 0;
  double low = 1e-9 * rate;
  double high = 1e9 * rate;
  if (!dominant(high)) return std::numeric_limits<double>::infinity();
  while (high > 1.2 * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (dominant(middle) ? high : low) = middle;
  }
  return high;
}

}  // namespace ddesem
