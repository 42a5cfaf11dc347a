#include "ddesem/detail/equilibrium/frequency_bound.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>
#include <utility>

#include "ddesem/detail/linalg/planned_factors.hpp"

namespace ddesem {
namespace {

// A discrete delay keeps its coefficient when the quadrature changes, up to that rule's error.
constexpr double same_term = 1e-6;
// A kernel's top is cut off at heights from this multiple of its mean, which only a singularity
// exceeds, down to about the mean. The bound changes little from one height to the next.
constexpr double highest_cut = 1e12;
constexpr double cut_ratio = 4;
// Dominance must exceed rounding, or a root on the axis could pass as stable.
constexpr double dominance_margin = 1e-12;
// The frequencies that are tried: steps of 18% from 1/`frequency_span` to `frequency_span` times
// the rate. The cost of a scan grows only in proportion to the bound.
constexpr double frequency_span = 1e9;
constexpr int frequency_steps = 256;

// Each node's coefficient is spread over the cell between its neighbours. The ripple that this
// leaves at the ends of the panels only adds to the variation. A kernel with a singularity or a
// narrow peak is bounded best with its top cut off, so that is tried at many heights.
void append_kernel_splits(std::span<const LinearTerm> nodes, double point_mass,
                          std::vector<MeasureSplit>& splits) {
  if (nodes.size() < 2) return;
  std::vector<double> cells(nodes.size());
  double peak = 0;
  double mass = 0;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    cells[k] =
        (nodes[std::min(k + 1, nodes.size() - 1)].delay - nodes[k > 0 ? k - 1 : 0].delay) / 2;
    peak = std::max(peak, std::abs(nodes[k].coefficient) / cells[k]);
    mass += std::abs(nodes[k].coefficient);
  }
  const double mean = mass / (nodes.back().delay - nodes.front().delay);
  for (double height = std::min(peak, highest_cut * mean); height > mean / 2; height /= cut_ratio) {
    MeasureSplit split{point_mass, 0};
    double previous = 0;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const double density = std::clamp(nodes[k].coefficient / cells[k], -height, height);
      split.mass += std::abs(nodes[k].coefficient - density * cells[k]);
      split.variation += std::abs(density - previous);
      previous = density;
    }
    split.variation += std::abs(previous);
    splits.push_back(split);
  }
}

double modulus_bound(const EntryBound& entry, double frequency) {
  double least = std::numeric_limits<double>::infinity();
  for (const auto [mass, variation] : entry.splits) {
    least = std::min(least, mass + (variation > 0 ? variation / frequency : 0));
  }
  return least;
}

}  // namespace

bool is_discrete(const LinearTerm& term, std::span<const LinearTerm> resampled) {
  const auto before = [](const LinearTerm& a, const LinearTerm& b) {
    return std::tie(a.equation, a.component, a.delay) < std::tie(b.equation, b.component, b.delay);
  };
  const auto twin = std::lower_bound(resampled.begin(), resampled.end(), term, before);
  return twin != resampled.end() && !before(term, *twin) &&
         std::abs(twin->coefficient - term.coefficient) <= same_term * std::abs(term.coefficient);
}

std::vector<EntryBound> bound_entries(std::span<const LinearTerm> terms,
                                      std::span<const LinearTerm> resampled) {
  std::vector<EntryBound> entries;
  std::vector<LinearTerm> nodes;
  for (std::size_t k = 0; k < terms.size();) {
    EntryBound entry{terms[k].equation, terms[k].component, {}};
    double point_mass = 0;
    double kernel_mass = 0;
    nodes.clear();
    for (; k < terms.size() && terms[k].equation == entry.row && terms[k].component == entry.column;
         ++k) {
      if (terms[k].delay == 0 && entry.row == entry.column) continue;
      if (is_discrete(terms[k], resampled)) {
        point_mass += std::abs(terms[k].coefficient);
      } else {
        kernel_mass += std::abs(terms[k].coefficient);
        nodes.push_back(terms[k]);
      }
    }
    entry.splits.push_back({point_mass + kernel_mass, 0});
    append_kernel_splits(nodes, point_mass, entry.splits);
    entries.push_back(std::move(entry));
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
  PlannedFactors<double> factors(n, positions);
  std::vector<double> values;

  // The comparison matrix is an M-matrix exactly if elimination meets only positive pivots.
  const auto dominant = [&](double w) {
    values.clear();
    for (const EntryBound& entry : entries) values.push_back(-modulus_bound(entry, w));
    for (int i = 0; i < n; ++i) {
      const double least = algebraic[i] ? std::abs(diagonal[i])  //
                                        : std::hypot(w, std::min(diagonal[i], 0.0));
      values.push_back(least * (1 - dominance_margin));
    }
    return factors.factor(values, PlannedFactors<double>::Pivoting::none) &&
           std::ranges::all_of(factors.pivots(), [](double pivot) { return pivot > 0; });
  };

  if (dominant(0)) return 0;
  const auto frequency = [&](int step) {
    return rate * std::pow(frequency_span, 2.0 * step / frequency_steps - 1);
  };
  if (!dominant(frequency(frequency_steps))) return std::numeric_limits<double>::infinity();
  // What holds at one frequency holds at all higher ones.
  std::array<int, frequency_steps - 1> steps{};
  std::iota(steps.begin(), steps.end(), 1);
  const auto first =
      std::ranges::partition_point(steps, [&](int step) { return !dominant(frequency(step)); });
  return frequency(first == steps.end() ? frequency_steps : *first);
}

}  // namespace ddesem
