#include "small_lu.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/support/pack.hpp"

namespace ddesem::small_lu {
namespace {

// From entry `panel - 1 - k` on, it selects the columns of a panel that follow its column k.
constexpr std::array<double, 2 * panel> later_columns{0, 0, 0, 0, 0, 0, 0, 0,
                                                      1, 1, 1, 1, 1, 1, 1, 1};

std::size_t pivot_row(std::size_t n, const double* a, std::size_t k) {
  std::size_t row = k;
  double size = std::abs(a[k * n + k]);
  for (std::size_t i = k + 1; i < n; ++i) {
    if (std::abs(a[i * n + k]) > size) [[unlikely]] {
      row = i;
      size = std::abs(a[i * n + k]);
    }
  }
  return row;
}

// Eliminates within the columns of the panel that starts at `first`, but swaps whole rows.
template <class Pack>
bool factor_panel(std::size_t n, double* a, std::size_t first, int* pivots) {
  constexpr std::size_t lanes = lanes_of<Pack>;
  for (std::size_t k = first; k < first + panel; ++k) {
    const std::size_t chosen = pivot_row(n, a, k);
    pivots[k] = static_cast<int>(chosen) + 1;
    double* row = a + k * n;
    for (std::size_t c = 0; c < n && chosen != k; c += lanes) {
      const Pack other = load_pack<Pack>(a + chosen * n + c);
      store_pack(a + chosen * n + c, load_pack<Pack>(row + c));
      store_pack(row + c, other);
    }
    const double reciprocal = 1 / row[k];
    if (reciprocal == 0 || !std::isfinite(reciprocal)) return false;
    Pack upper[panel / lanes];
    for (std::size_t p = 0; p < panel / lanes; ++p) {
      const Pack later = load_pack<Pack>(&later_columns[first + panel - 1 - k + p * lanes]);
      const Pack entries = load_pack<Pack>(row + first + p * lanes);
      upper[p] = entries * later * reciprocal;
      store_pack(row + first + p * lanes, entries * (1 - later) + upper[p]);
    }
    row[k] = reciprocal;
    for (double* below = row + n; below < a + n * n; below += n) {
      const double lower = below[k];
      for (std::size_t p = 0; p < panel / lanes; ++p) {
        double* entries = below + first + p * lanes;
        store_pack(entries, load_pack<Pack>(entries) - lower * upper[p]);
      }
    }
  }
  return true;
}

// Finds the panel's rows of U in `width` packs from `column` on, and takes them out of the rows
// below, while they stay in registers.
template <class Pack, std::size_t width>
void update_columns(std::size_t n, double* a, std::size_t first, std::size_t column) {
  constexpr std::size_t lanes = lanes_of<Pack>;
  Pack upper[panel][width];
  const auto reduce = [&](const double* row, std::size_t terms, Pack* sums) {
    for (std::size_t p = 0; p < width; ++p) sums[p] = load_pack<Pack>(row + column + p * lanes);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < terms; ++k) {
      for (std::size_t p = 0; p < width; ++p) sums[p] -= row[first + k] * upper[k][p];
    }
  };
  double* row = a + first * n;
#pragma GCC unroll 8
  for (std::size_t k = 0; k < panel; ++k, row += n) {
    reduce(row, k, upper[k]);
    for (std::size_t p = 0; p < width; ++p) upper[k][p] *= row[first + k];
    for (std::size_t p = 0; p < width; ++p) store_pack(row + column + p * lanes, upper[k][p]);
  }
  for (; row < a + n * n; row += n) {
    Pack sums[width];
    reduce(row, panel, sums);
    for (std::size_t p = 0; p < width; ++p) store_pack(row + column + p * lanes, sums[p]);
  }
}

// b[first + r] -= (row first + r) . b over the columns from `from` to `to`, for a panel of rows.
void subtract_dots(std::size_t n, const double* lu, std::size_t first, std::size_t from,
                   std::size_t to, double* b) {
  Pack4 sums[panel] = {};
  for (std::size_t c = from; c < to; c += lanes_of<Pack4>) {
    for (std::size_t r = 0; r < panel; ++r) {
      sums[r] += load_pack<Pack4>(lu + (first + r) * n + c) * load_pack<Pack4>(b + c);
    }
  }
  for (std::size_t r = 0; r < panel; ++r) {
    b[first + r] -= (sums[r][0] + sums[r][2]) + (sums[r][1] + sums[r][3]);
  }
}

// The transpose of that.
template <class Pack>
void subtract_rows(std::size_t n, const double* lu, std::size_t first, std::size_t from,
                   std::size_t to, double* b) {
  std::array<double, panel> factors{};
  std::copy_n(b + first, panel, factors.begin());
  for (std::size_t c = from; c < to; c += lanes_of<Pack>) {
    Pack sum = load_pack<Pack>(b + c);
    for (std::size_t r = 0; r < panel; ++r) {
      sum -= factors[r] * load_pack<Pack>(lu + (first + r) * n + c);
    }
    store_pack(b + c, sum);
  }
}

// Substitutes in the triangle of a panel whose entry (r, c) is at corner[r down + c across].
template <bool forwards, bool has_pivots>
void substitute(const double* corner, std::size_t down, std::size_t across, double* b) {
  std::array<double, panel> x{};
#pragma GCC unroll 8
  for (std::size_t i = 0; i < panel; ++i) {
    const std::size_t r = forwards ? i : panel - 1 - i;
    double sum = b[r];
#pragma GCC unroll 8
    for (std::size_t j = 0; j < i; ++j) {
      sum -= corner[r * down + (forwards ? j : panel - 1 - j) * across] * x[j];
    }
    b[r] = x[i] = has_pivots ? sum * corner[r * (down + across)] : sum;
  }
}

}  // namespace

bool factor(std::size_t n, double* a, int* pivots) {
  bool is_regular = true;
  with_packs<double>([=, &is_regular]<class Pack>(Pack) {
    constexpr std::size_t lanes = lanes_of<Pack>;
    // Only the widest instruction set has 32 registers.
    constexpr std::size_t width = lanes == panel ? 3 : 1;
    for (std::size_t first = 0; first < n && is_regular; first += panel) {
      is_regular = factor_panel<Pack>(n, a, first, pivots);
      std::size_t c = first + panel;
      for (; c + width * lanes <= n; c += width * lanes)
        update_columns<Pack, width>(n, a, first, c);
      for (; c < n; c += lanes) update_columns<Pack, 1>(n, a, first, c);
    }
  });
  return is_regular;
}

void solve(std::size_t n, const double* lu, const int* pivots, double* b,
           lapack::Transpose transpose) {
  if (transpose == lapack::Transpose::no) {
    for (std::size_t k = 0; k < n; ++k) std::swap(b[k], b[pivots[k] - 1]);
    vectorised([=] {
      for (std::size_t k = 0; k < n; k += panel) {
        subtract_dots(n, lu, k, 0, k, b);
        substitute<true, true>(lu + k * (n + 1), n, 1, b + k);
      }
      for (std::size_t end = n; end > 0; end -= panel) {
        const std::size_t k = end - panel;
        subtract_dots(n, lu, k, end, n, b);
        substitute<false, false>(lu + k * (n + 1), n, 1, b + k);
      }
    });
    return;
  }
  with_packs<double>([=]<class Pack>(Pack) {
    for (std::size_t k = 0; k < n; k += panel) {
      substitute<true, false>(lu + k * (n + 1), 1, n, b + k);
      subtract_rows<Pack>(n, lu, k, k + panel, n, b);
    }
    for (std::size_t end = n; end > 0; end -= panel) {
      const std::size_t k = end - panel;
      substitute<false, true>(lu + k * (n + 1), 1, n, b + k);
      subtract_rows<Pack>(n, lu, k, 0, k, b);
    }
  });
  for (std::size_t k = n; k-- > 0;) std::swap(b[k], b[pivots[k] - 1]);
}

}  // namespace ddesem::small_lu
