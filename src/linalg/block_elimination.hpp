// The two kernels in which the factorisation of small blocks spends its time. They are meant to be
// inlined into `with_packs`.
#pragma once

#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/block_kernels.hpp"

namespace ddesem::blocks {

/// A B, for `packs` packs of rows of A and `columns` columns of B.
template <class Pack, Effect effect, int packs, int columns>
inline void tile_product(int height, int inner, const double* a, const double* b, double* out) {
  constexpr int lanes = lanes_of<Pack>;
  const int stride = padded(inner);
  Pack sums[columns][packs] = {};
  for (int k = 0; k < inner; ++k) {
    for (int p = 0; p < packs; ++p) {
      const auto part = load_pack<Pack>(a + k * height + p * lanes);
      for (int c = 0; c < columns; ++c) sums[c][p] += part * b[c * stride + k];
    }
  }
#pragma GCC unroll 8
  for (int c = 0; c < columns; ++c) {
#pragma GCC unroll 8
    for (int p = 0; p < packs; ++p) apply<effect>(out + c * height + p * lanes, sums[c][p]);
  }
}

/// A B, where A has `inner` columns and B has `columns`. A tile has about eight sums, so that no
/// addition waits for the one before.
template <class Pack, Effect effect>
inline void matrix_product(int height, int inner, int columns, const double* a, const double* b,
                           double* out) {
  constexpr int lanes = lanes_of<Pack>;
  const int stride = padded(inner);
  int c = 0;
  for (; height == lanes && c + 8 <= columns; c += 8) {
    tile_product<Pack, effect, 1, 8>(height, inner, a, b + c * stride, out + c * height);
  }
  for (; height > lanes && c + 4 <= columns; c += 4) {
    const double* right = b + c * stride;
    int i = 0;
    if (height / lanes % 2 == 1) {
      tile_product<Pack, effect, 3, 4>(height, inner, a, right, out + c * height);
      i = 3 * lanes;
    }
    for (; i < height; i += 2 * lanes) {
      tile_product<Pack, effect, 2, 4>(height, inner, a + i, right, out + c * height + i);
    }
  }
  for (; c < columns; ++c) {
    product<Pack, effect>(height, inner, a, b + c * stride, out + c * height);
  }
}

/// Gauss–Jordan elimination without exchanges, for blocks of this height. A step takes its pivot
/// from the first columns, moves the others forward and puts its own last, so all steps are alike.
/// Pivots of two rows and columns halve the divisions and the stores, for which it waits most.
template <class Pack, int height>
class OrderedElimination {
 public:
  /// Writes the inverse of `a` to `out`. Returns the sign of the determinant, or 0 if the block
  /// needs exchanges.
  int invert(int size, const double* a, double* out) {
    int k = 0;
    if (size % 2 == 1) step<1>(size, k++, std::exchange(a, out), out);
    for (; k < size; k += 2) step<2>(size, k, std::exchange(a, out), out);
    for (int lane = 0; lane < lanes; ++lane) {
      if (squares_[lane] > largest_multiplier * largest_multiplier) return 0;
    }
    return sign_;
  }

 private:
  static constexpr int lanes = lanes_of<Pack>;
  static constexpr int packs = height / lanes;
  // A step magnifies rounding errors by about its multipliers, and by the cancellation in the
  // determinant of its pivot. Both are held below this.
  static constexpr double largest_multiplier = 8;
  // Masks for a pivot in the row `height`; a shift makes them serve any row.
  static constexpr auto rows_where(auto is_one) {
    std::array<double, 2 * height + 2> rows{};
    for (int i = 0; i < rows.size(); ++i) rows[i] = is_one(i - height) ? 1 : 0;
    return rows;
  }
  static constexpr auto pivot_row = rows_where([](int i) { return i == 0; });
  static constexpr auto later_rows = rows_where([](int i) { return i > 0; });

  template <int rank>
  void step(int size, int k, const double* from, double* to) {
    const double* pivot = from + k;
    double determinant = pivot[0];
    double adjugate[rank][rank] = {{1}};
    if constexpr (rank == 2) {
      const double diagonal = pivot[0] * pivot[height + 1];
      determinant = diagonal - pivot[1] * pivot[height];
      if (std::abs(diagonal) > largest_multiplier * std::abs(determinant)) sign_ = 0;
      adjugate[0][0] = pivot[height + 1];
      adjugate[0][1] = -pivot[height];
      adjugate[1][0] = -pivot[1];
      adjugate[1][1] = pivot[0];
    }
    sign_ *= !std::isnormal(determinant) ? 0 : determinant < 0 ? -1 : 1;
    const double inverse = 1 / determinant;

    Pack others[packs];  // 1 in all rows but those of the pivot
    Pack last[rank][packs];
    for (int p = 0; p < packs; ++p) {
      const int row = height + p * lanes - k;
      Pack own[rank];
      for (int r = 0; r < rank; ++r) own[r] = load_pack<Pack>(&pivot_row[row - r]);
      others[p] = 1 - own[0];
      if constexpr (rank == 2) others[p] -= own[1];
      for (int r = 0; r < rank; ++r)
        own[r] += others[p] * load_pack<Pack>(from + r * height + p * lanes);
      for (int c = 0; c < rank; ++c) {
        Pack sum = own[0] * adjugate[0][c];
        if constexpr (rank == 2) sum += own[1] * adjugate[1][c];
        last[c][p] = sum * inverse;
        const Pack below = last[c][p] * load_pack<Pack>(&later_rows[row + 1 - rank]);
        squares_ = below * below > squares_ ? below * below : squares_;
      }
    }
    for (int c = rank; c < size; ++c, to += height) {
      const double* column = from + c * height;
      double factors[rank];
      for (int r = 0; r < rank; ++r) factors[r] = column[k + r];
      for (int p = 0; p < packs; ++p) {
        Pack part = load_pack<Pack>(column + p * lanes) * others[p];
        for (int r = 0; r < rank; ++r) part -= factors[r] * last[r][p];
        store_pack(to + p * lanes, part);
      }
    }
    for (int c = 0; c < rank; ++c) {
      for (int p = 0; p < packs; ++p) store_pack(to + c * height + p * lanes, last[c][p]);
    }
  }

  int sign_ = 1;
  Pack squares_ = {};
};

/// As `invert`, and faster for a small block that needs no exchanges. `work` has room for a block.
template <class Pack>
inline int invert_small(int size, double* a, const double* gap, int* swaps, double* work) {
  const int height = padded(size);
  int sign = 0;
  if (height == unit) sign = OrderedElimination<Pack, unit>().invert(size, a, work);
  if (height == 2 * unit) sign = OrderedElimination<Pack, 2 * unit>().invert(size, a, work);
  if (height == 3 * unit) sign = OrderedElimination<Pack, 3 * unit>().invert(size, a, work);
  if (sign == 0) return invert<Pack>(size, a, gap, swaps);
  multiple<Pack, Effect::set>(height * size, 1, work, a);
  return sign;
}

}  // namespace ddesem::blocks
