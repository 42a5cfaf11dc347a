// Arithmetic on small dense blocks, stored by columns that are padded with zeros to whole packs.
// These functions are meant to be inlined into `with_packs`.
#pragma once

#include <boost/align/aligned_allocator.hpp>
#include <cmath>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/support/pack.hpp"

namespace ddesem::blocks {

inline constexpr int unit = lanes_of<Pack8>;

/// The height of a column with this many entries.
constexpr int padded(int size) {
  return (size + unit - 1) / unit * unit;
}

/// A Buffer in which no pack of a block straddles two cache lines.
using Storage =
    std::vector<double,
                boost::noinit_adaptor<boost::alignment::aligned_allocator<double, sizeof(Pack8)>>>;

/// What a product does to its destination.
enum class Effect { set, add, subtract };

template <Effect effect, class Value>
[[gnu::always_inline]] inline void apply(double* out, const Value& value) {
  if constexpr (effect == Effect::set) store_pack(out, value);
  if constexpr (effect == Effect::add) store_pack(out, load_pack<Value>(out) + value);
  if constexpr (effect == Effect::subtract) store_pack(out, load_pack<Value>(out) - value);
}

/// Runs kernel(height), with the height known to the compiler if it is small.
template <class Kernel>
[[gnu::always_inline]] inline auto with_height(int height, const Kernel& kernel) {
  if (height == unit) return kernel(std::integral_constant<int, unit>());
  if (height == 2 * unit) return kernel(std::integral_constant<int, 2 * unit>());
  if (height == 3 * unit) return kernel(std::integral_constant<int, 3 * unit>());
  return kernel(height);
}

/// A x, for `rows` rows of a block with this height.
template <class Pack, Effect effect, int rows>
inline void strip_product(int height, int columns, const double* a, const double* x, double* out) {
  constexpr int lanes = lanes_of<Pack>;
  // Two sums for each pack, so that an addition need not wait for the one before.
  Pack even[rows / lanes] = {};
  Pack odd[rows / lanes] = {};
  int c = 0;
  for (; c + 1 < columns; c += 2, a += 2 * height) {
    for (int p = 0; p < rows / lanes; ++p) {
      even[p] += load_pack<Pack>(a + p * lanes) * x[c];
      odd[p] += load_pack<Pack>(a + height + p * lanes) * x[c + 1];
    }
  }
  if (c < columns) {
    for (int p = 0; p < rows / lanes; ++p) even[p] += load_pack<Pack>(a + p * lanes) * x[c];
  }
  for (int p = 0; p < rows / lanes; ++p) apply<effect>(out + p * lanes, even[p] + odd[p]);
}

/// The height up to which `product` reads all of x before it writes.
inline constexpr int tallest_strip = 3 * unit;

/// A x. If the block is no higher than `tallest_strip`, `out` may be `x`.
template <class Pack, Effect effect>
inline void product(int height, int columns, const double* a, const double* x, double* out) {
  if (height == unit) return strip_product<Pack, effect, unit>(height, columns, a, x, out);
  if (height == 2 * unit) return strip_product<Pack, effect, 2 * unit>(height, columns, a, x, out);
  if (height == 3 * unit) return strip_product<Pack, effect, 3 * unit>(height, columns, a, x, out);
  int i = 0;
  for (; i + 2 * unit <= height; i += 2 * unit) {
    strip_product<Pack, effect, 2 * unit>(height, columns, a + i, x, out + i);
  }
  if (i < height) strip_product<Pack, effect, unit>(height, columns, a + i, x, out + i);
}

/// A^T x. Only the first `columns` entries of `out` are touched.
template <Effect effect>
inline void transposed_product(int height, int columns, const double* a, const double* x,
                               double* out) {
  with_height(height, [=](auto rows) {
    for (int c = 0; c < columns; ++c) {
      Pack4 terms = {};
      for (int i = 0; i < rows; i += lanes_of<Pack4>) {
        terms += load_pack<Pack4>(a + c * rows + i) * load_pack<Pack4>(x + i);
      }
      apply<effect>(out + c, (terms[0] + terms[2]) + (terms[1] + terms[3]));
    }
  });
}

/// `factor` times `count` entries, a whole number of units.
template <class Pack, Effect effect>
inline void multiple(int count, double factor, const double* x, double* out) {
  for (int i = 0; i < count; i += lanes_of<Pack>) {
    apply<effect>(out + i, factor * load_pack<Pack>(x + i));
  }
}

/// Step k of `invert`, whose pivot is in the column `best`. `mask` is a column of ones with a 0 in
/// row k.
template <class Pack, class Height>
inline void exchange_step(Height height, int size, double* a, int k, int best, const double* mask) {
  const double inverse = 1 / a[best * height + k];
  double* pivot = a + k * height;
  for (int i = 0; i < height; i += lanes_of<Pack>) {
    const auto keep = load_pack<Pack>(mask + i);
    const auto column = load_pack<Pack>(a + best * height + i);
    store_pack(a + best * height + i, load_pack<Pack>(pivot + i));
    store_pack(pivot + i, (column * keep + (1 - keep)) * inverse);
  }
  for (int c = 0; c < size; ++c) {
    if (c == k) continue;
    double* column = a + c * height;
    const double factor = column[k];
    for (int i = 0; i < height; i += lanes_of<Pack>) {
      store_pack(column + i, load_pack<Pack>(column + i) * load_pack<Pack>(mask + i) -
                                 factor * load_pack<Pack>(pivot + i));
    }
  }
}

/// Replaces a square block by its inverse, by Gauss–Jordan elimination with exchanges of columns.
/// `gap` points to a 0 with a padded column of ones on either side. Returns the sign of the
/// determinant, or 0 if a pivot is 0 or not finite.
template <class Pack>
inline int invert(int size, double* a, const double* gap, int* swaps) {
  // The diagonal entry is the pivot unless another is this much larger; exchanges are slow.
  constexpr double preference = 4;
  return with_height(padded(size), [=](auto height) {
    int sign = 1;
    for (int k = 0; k < size; ++k) {
      int best = k;
      double largest = preference * std::abs(a[k * height + k]);
      for (int c = k + 1; c < size; ++c) {
        if (std::abs(a[c * height + k]) > largest) [[unlikely]] {
          best = c;
          largest = std::abs(a[c * height + k]);
        }
      }
      if (!(largest > 0 && largest < HUGE_VAL)) return 0;
      swaps[k] = best;
      if ((best != k) != (a[best * height + k] < 0)) sign = -sign;
      exchange_step<Pack>(height, size, a, k, best, gap - k);
    }
    for (int k = size - 1; k >= 0; --k) {
      if (swaps[k] == k) continue;
      for (int c = 0; c < size; ++c) std::swap(a[c * height + k], a[c * height + swaps[k]]);
    }
    return sign;
  });
}

}  // namespace ddesem::blocks
