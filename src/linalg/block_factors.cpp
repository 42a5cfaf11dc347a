#include "ddesem/detail/linalg/block_factors.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <set>
#include <tuple>
#include <utility>

#include "block_elimination.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// Elimination magnifies rounding errors by about the entries of U, whose diagonal is the identity.
constexpr double largest_block_multiplier = 1e3;
// A matrix that is factored in place has no cheap alternative, and keeps nine digits with this.
constexpr double largest_multiplier_in_place = 1e7;

bool comes_before(MatrixPosition a, MatrixPosition b) {
  return std::pair(a.row, a.column) < std::pair(b.row, b.column);
}

void sort_pattern(std::vector<MatrixPosition>& pattern) {
  std::ranges::sort(pattern, comes_before);
  pattern.erase(std::unique(pattern.begin(), pattern.end()), pattern.end());
}

// One step of elimination: the groups that have a block below the pivot, and beside it.
struct Elimination {
  int group = 0;
  std::vector<int> below, beside;
};

// Markowitz's order: the next pivot is the one that changes the fewest blocks. A group without a
// diagonal block waits for the elimination to give it one. Empty if it takes more than
// `most_products` products of blocks.
std::vector<Elimination> markowitz_order(int groups, std::span<const MatrixPosition> pattern,
                                         double most_products = HUGE_VAL) {
  std::vector<Elimination> graph(groups);
  std::vector<bool> has_diagonal(groups);
  for (const auto [row, column] : pattern) {
    if (row == column) {
      has_diagonal[row] = true;
    } else {
      graph[row].beside.push_back(column);
      graph[column].below.push_back(row);
    }
  }
  const auto key = [&](int g) {
    return std::tuple(!has_diagonal[g], graph[g].below.size() * graph[g].beside.size(), g);
  };
  std::set<decltype(key(0))> queue;
  for (int g = 0; g < groups; ++g) queue.insert(key(g));
  std::vector<Elimination> order;
  std::vector<int> merged;
  while (!queue.empty()) {
    const int pivot = std::get<2>(queue.extract(queue.begin()).value());
    Elimination& step = order.emplace_back(std::move(graph[pivot]));
    step.group = pivot;
    most_products -= static_cast<double>((step.below.size() + 1) * step.beside.size() + 1);
    if (most_products < 0) return {};
    const auto inherit = [&](int g, std::vector<int>& own, const std::vector<int>& inherited) {
      auto entry = queue.extract(key(g));
      merged.clear();
      std::ranges::set_union(own, inherited, std::back_inserter(merged));
      std::erase(merged, pivot);
      if (std::erase(merged, g) > 0) has_diagonal[g] = true;
      own = merged;
      entry.value() = key(g);
      queue.insert(std::move(entry));
    };
    for (const int g : step.below) inherit(g, graph[g].beside, step.beside);
    for (const int g : step.beside) inherit(g, graph[g].below, step.below);
  }
  return order;
}

}  // namespace

using blocks::Effect;

void BlockFactors::reset(const std::vector<int>& sizes, std::vector<MatrixPosition> pattern,
                         int count) {
  sort_pattern(pattern);
  if (sizes != sizes_ || pattern != given_) {
    sizes_ = sizes;
    given_ = std::move(pattern);
    analyse();
  }
  entries_.clear();
  entries_.resize(offsets_.back() * count);
  exceptions_.assign(count, -1);
  by_entries_.clear();
}

bool BlockFactors::takes_at_most(double products, int groups, std::vector<MatrixPosition> pattern) {
  sort_pattern(pattern);
  return !markowitz_order(groups, pattern, products).empty();
}

void BlockFactors::analyse() {
  const int groups = static_cast<int>(sizes_.size());
  starts_.assign(1, 0);
  for (int g = 0; g < groups; ++g) starts_.push_back(starts_.back() + height(g));
  const std::vector<Elimination> order = markowitz_order(groups, given_);
  filled_.clear();
  for (const Elimination& step : order) {
    filled_.push_back({step.group, step.group});
    for (const int g : step.below) filled_.push_back({g, step.group});
    for (const int g : step.beside) filled_.push_back({step.group, g});
  }
  std::ranges::sort(filled_, comes_before);
  offsets_.assign(1, 0);
  for (const auto [row, column] : filled_) {
    offsets_.push_back(offsets_.back() + static_cast<std::size_t>(height(row)) * sizes_[column]);
  }
  pivots_.clear();
  links_.clear();
  updates_.clear();
  for (const auto& [k, below, beside] : order) {
    Pivot& pivot = pivots_.emplace_back();
    pivot.block = {sizes_[k], height(k), starts_[k], offset(k, k)};
    pivot.lower = links_.size();
    for (const int g : below) links_.push_back({sizes_[g], height(g), starts_[g], offset(g, k)});
    pivot.upper = links_.size();
    for (const int g : beside) {
      links_.push_back({sizes_[g], height(g), starts_[g], offset(k, g)});
      for (const int row : below) updates_.push_back(offset(row, g));
    }
    pivot.end = links_.size();
  }
  const std::size_t tallest = blocks::padded(std::ranges::max(sizes_));
  masks_.assign(2 * tallest + 1, 1.0);
  masks_[tallest] = 0;
  swaps_.resize(tallest);
  work_.assign(tallest * tallest, 0.0);
}

std::size_t BlockFactors::offset(int row, int column) const {
  return offsets_[std::ranges::lower_bound(filled_, MatrixPosition{row, column}, comes_before) -
                  filled_.begin()];
}

double* BlockFactors::draft() {
  draft_.resize(offsets_.back());
  std::ranges::fill(draft_, 0.0);
  return draft_.data();
}

// Leaves the inverse of each pivot, the blocks below it as they are, and those beside it times that
// inverse. Returns 0 if that fails or is unstable.
int BlockFactors::eliminate(double* entries, double largest_multiplier) {
  int sign = 1;
  with_packs<double>([&, work = work_.data()]<class Pack>(Pack) {
    const std::size_t* update = updates_.data();
    Pack squares = {};
    for (const Pivot& pivot : pivots_) {
      const int size = pivot.block.size;
      const int height = pivot.block.height;
      double* inverse = entries + pivot.block.offset;
      sign *= blocks::invert_small<Pack>(size, inverse, &masks_[masks_.size() / 2], swaps_.data(),
                                         work);
      if (sign == 0) return;
      for (std::size_t u = pivot.upper; u < pivot.end; ++u) {
        const int columns = links_[u].size;
        double* upper = entries + links_[u].offset;
        blocks::matrix_product<Pack, Effect::set>(height, size, columns, inverse, upper, work);
        for (int i = 0; i < height * columns; i += lanes_of<Pack>) {
          const auto part = load_pack<Pack>(work + i);
          squares = part * part > squares ? part * part : squares;
          store_pack(upper + i, part);
        }
        for (std::size_t l = pivot.lower; l < pivot.upper; ++l, ++update) {
          blocks::matrix_product<Pack, Effect::subtract>(links_[l].height, size, columns,
                                                         entries + links_[l].offset, upper,
                                                         entries + *update);
        }
      }
    }
    for (std::size_t lane = 0; lane < lanes_of<Pack>; ++lane) {
      if (squares[lane] > largest_multiplier * largest_multiplier) sign = 0;
    }
  });
  return sign;
}

int BlockFactors::factor(int matrix) {
  double* entries = &entries_[matrix * offsets_.back()];
  set_multiple(draft_.size(), 1, draft_.data(), entries);
  const int sign = eliminate(entries, largest_block_multiplier);
  return sign != 0 ? sign : factor_by_entries(matrix);
}

double* BlockFactors::draft_in_place(int matrix) {
  double* entries = &entries_[matrix * offsets_.back()];
  std::fill_n(entries, offsets_.back(), 0.0);
  return entries;
}

int BlockFactors::factor_in_place(int matrix) {
  return eliminate(&entries_[matrix * offsets_.back()], largest_multiplier_in_place);
}

int BlockFactors::factor_by_entries(int matrix) {
  std::vector<MatrixPosition> positions;
  std::vector<double> values;
  for (const auto [row, column] : given_) {
    const double* block = &draft_[offset(row, column)];
    for (int c = 0; c < sizes_[column]; ++c) {
      for (int i = 0; i < sizes_[row]; ++i) {
        positions.push_back({starts_[row] + i, starts_[column] + c});
        values.push_back(block[c * height(row) + i]);
      }
    }
  }
  for (std::size_t g = 0; g < sizes_.size(); ++g) {
    for (int i = starts_[g] + sizes_[g]; i < starts_[g + 1]; ++i) {
      positions.push_back({i, i});
      values.push_back(1);
    }
  }
  exceptions_[matrix] = static_cast<int>(by_entries_.size());
  SparseFactors<double>& factors = by_entries_.emplace_back(starts_.back(), positions);
  if (!factors.factor(values)) return 0;
  const auto negative = std::ranges::count_if(factors.pivots(), [](double x) { return x < 0; });
  return negative % 2 == 0 ? factors.sign() : -factors.sign();
}

void BlockFactors::solve_by_entries(int matrix, double* b, bool transposed) const {
  SparseFactors<double>& factors = by_entries_[exceptions_[matrix]];
  const std::span<double> vector(b, starts_.back());
  transposed ? factors.solve_transposed(vector) : factors.solve(vector);
}

void BlockFactors::solve(int matrix, double* b) const {
  if (exceptions_[matrix] >= 0) return solve_by_entries(matrix, b, false);
  const double* entries = &entries_[matrix * offsets_.back()];
  with_packs<double>([=, pivots = std::span(pivots_), work = work_.data(),
                      links = links_.data()]<class Pack>(Pack) {
    for (const Pivot& pivot : pivots) {
      const auto [size, height, start, offset] = pivot.block;
      const bool in_place = height <= blocks::tallest_strip;
      if (!in_place) std::copy_n(b + start, height, work);
      blocks::product<Pack, Effect::set>(height, size, entries + offset,
                                         in_place ? b + start : work, b + start);
      for (const Link& l : std::span(links + pivot.lower, links + pivot.upper)) {
        blocks::product<Pack, Effect::subtract>(l.height, size, entries + l.offset, b + start,
                                                b + l.start);
      }
    }
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
      const Link own = pivot->block;
      for (const Link& u : std::span(links + pivot->upper, links + pivot->end)) {
        blocks::product<Pack, Effect::subtract>(own.height, u.size, entries + u.offset, b + u.start,
                                                b + own.start);
      }
    }
  });
}

void BlockFactors::solve_transposed(int matrix, double* b) const {
  if (exceptions_[matrix] >= 0) return solve_by_entries(matrix, b, true);
  const double* entries = &entries_[matrix * offsets_.back()];
  vectorised([=, this, work = work_.data(), links = links_.data()] {
    for (const Pivot& pivot : pivots_) {
      for (const Link& u : std::span(links + pivot.upper, links + pivot.end)) {
        blocks::transposed_product<Effect::subtract>(pivot.block.height, u.size, entries + u.offset,
                                                     b + pivot.block.start, b + u.start);
      }
    }
    for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
      const auto [size, height, start, offset] = pivot->block;
      for (const Link& l : std::span(links + pivot->lower, links + pivot->upper)) {
        blocks::transposed_product<Effect::subtract>(l.height, size, entries + l.offset,
                                                     b + l.start, b + start);
      }
      std::copy_n(b + start, height, work);
      blocks::transposed_product<Effect::set>(height, size, entries + offset, work, b + start);
    }
  });
}

}  // namespace ddesem
