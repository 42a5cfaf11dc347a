// Dense LU for matrices that fit the processor's cache. On those, LAPACK spends most of its time
// outside its product kernel, and takes several times as long.
#pragma once

#include <cstddef>

#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem::small_lu {

/// Beyond this size, LAPACK's blocking for the cache pays.
inline constexpr std::size_t largest = 248;

/// Rows and columns are eliminated this many at a time, and the size `n` must be a multiple of it.
inline constexpr std::size_t panel = 8;

/// The size to which a matrix is filled up with the identity. It avoids multiples of 64, with which
/// the entries of a column would compete for a few places in the cache.
constexpr std::size_t padded(std::size_t size) {
  const std::size_t n = (size + panel - 1) / panel * panel;
  return n % 64 == 0 ? n + panel : n;
}

/// P A = L U with partial pivoting, for A stored row after row. U has ones on its diagonal, where
/// the reciprocals of the pivots are kept. `pivots` count from 1, as LAPACK's do. Returns false if
/// A is singular or not finite.
bool factor(std::size_t n, double* a, int* pivots);

/// Replaces b by A^-1 b or A^-T b.
void solve(std::size_t n, const double* lu, const int* pivots, double* b,
           lapack::Transpose transpose);

}  // namespace ddesem::small_lu
