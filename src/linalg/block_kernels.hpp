// Arithmetic on small dense blocks, stored by columns that are padded with zeros to whole packs.
#pragma once

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/block_factors.hpp"

namespace ddesem::blocks {

/// out = A x, or out -= A x. The two vectors must not overlap.
template <class Pack, bool subtract>
inline void product(int rows, int columns, const double* a, const double* x, double* out) {
  const int height = BlockFactors::padded(rows);
  for (int i = 0; i < height; i += lanes_of<Pack>) {
    Pack even = {};
    Pack odd = {};
    int c = 0;
    for (; c + 1 < columns; c += 2) {
      even += load_pack<Pack>(a + c * height + i) * x[c];
      odd += load_pack<Pack>(a + (c + 1) * height + i) * x[c + 1];
    }
    if (c < columns) even += load_pack<Pack>(a + c * height + i) * x[c];
    store_pack(out + i, subtract ? load_pack<Pack>(out + i) - (even + odd) : even + odd);
  }
}

/// out = A^T x, or out -= A^T x.
template <class Pack, bool subtract>
inline void transposed_product(int rows, int columns, const double* a, const double* x,
                               double* out) {
  const int height = BlockFactors::padded(rows);
  for (int c = 0; c < columns; ++c) {
    Pack terms = {};
    for (int i = 0; i < height; i += lanes_of<Pack>) {
      terms += load_pack<Pack>(a + c * height + i) * load_pack<Pack>(x + i);
    }
    double sum = 0;
    for (std::size_t lane = 0; lane < lanes_of<Pack>; ++lane) sum += terms[lane];
    out[c] = subtract ? out[c] - sum : sum;
  }
}

/// Copies a vector of `size` entries with its padding.
template <class Pack>
inline void copy(int size, const double* x, double* out) {
  for (int i = 0; i < BlockFactors::padded(size); i += lanes_of<Pack>) {
    // The sum keeps the compiler from calling memcpy for a pack or two.
    store_pack(out + i, load_pack<Pack>(x + i) + 0.0);
  }
}

/// Replaces a square block by its inverse, by Gauss–Jordan elimination with exchanges of columns.
/// `gap` points to a 0 with a padded column of ones on either side. Returns the sign of the
/// determinant, or 0 if a pivot is 0 or not finite.
template <class Pack>
inline int invert(int size, double* a, const double* gap, int* swaps) {
  const int height = BlockFactors::padded(size);
  int sign = 1;
  for (int k = 0; k < size; ++k) {
    int best = k;
    double largest = 0;
    for (int c = k; c < size; ++c) {
      const double modulus = std::abs(a[c * height + k]);
      best = modulus > largest ? c : best;
      largest = modulus > largest ? modulus : largest;
    }
    if (!(largest > 0 && largest < HUGE_VAL)) return 0;
    swaps[k] = best;
    const double inverse = 1 / a[best * height + k];
    if ((best != k) != (inverse < 0)) sign = -sign;
    double* pivot = a + k * height;
    const double* mask = gap - k;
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
  for (int k = size - 1; k >= 0; --k) {
    if (swaps[k] == k) continue;
    for (int c = 0; c < size; ++c) std::swap(a[c * height + k], a[c * height + swaps[k]]);
  }
  return sign;
}

}  // namespace ddesem::blocks
