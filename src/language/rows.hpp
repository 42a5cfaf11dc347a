// Rows of values, and loops along them that the compiler turns into vector instructions.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

#include "ddesem/model/operations.hpp"

// glibc has vector versions of these (libmvec), but announces them only under -ffast-math.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__FAST_MATH__)
#define DDESEM_HAS_VECTOR_VERSION __attribute__((simd("notinbranch")))
extern "C" {
#if __GLIBC_PREREQ(2, 23)
DDESEM_HAS_VECTOR_VERSION double exp(double) noexcept;
DDESEM_HAS_VECTOR_VERSION double log(double) noexcept;
DDESEM_HAS_VECTOR_VERSION double pow(double, double) noexcept;
DDESEM_HAS_VECTOR_VERSION double sin(double) noexcept;
DDESEM_HAS_VECTOR_VERSION double cos(double) noexcept;
#endif
#if __GLIBC_PREREQ(2, 35)
DDESEM_HAS_VECTOR_VERSION double tanh(double) noexcept;
DDESEM_HAS_VECTOR_VERSION double atan(double) noexcept;
#endif
}
#endif

namespace ddesem::tape {

/// Rows are worked on in whole blocks. No scalar remainder is left, so a result does not depend on
/// its place in the row.
template <class Real>
inline constexpr int block = sizeof(Real) == sizeof(double) ? 8 : 1;

template <class Real>
constexpr int padded(int count) {
  return (count + block<Real> - 1) / block<Real> * block<Real>;
}

/// Calls `lane(i)` for 0 <= i < padded(count). The calls must be independent.
template <class Real, class Lane>
void for_lanes(int count, const Lane& lane) {
  for (std::ptrdiff_t first = 0; first < count; first += block<Real>) {
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < block<Real>; ++i) lane(first + i);
  }
}

/// Fills the last block with the last value; stale numbers there could take slow paths.
template <class Real>
void pad(Real* row, int count) {
  for (int i = count; i < padded<Real>(count); ++i) row[i] = row[count - 1];
}

/// Whether a power with this exponent is done by multiplications.
template <class Real>
bool is_small_integer(Real x) {
  return x >= -64 && x <= 64 && x == static_cast<int>(x);
}

/// Calls `use(i, base[i]^exponent)` for each lane, squaring from the highest bit down.
template <class Real, class Use>
void for_integer_powers(int count, const Real* base, int exponent, const Use& use) {
  if (exponent == 0) return for_lanes<Real>(count, [&](auto i) { use(i, Real(1)); });
  if (exponent == 1) return for_lanes<Real>(count, [&](auto i) { use(i, base[i]); });
  if (exponent == 2) return for_lanes<Real>(count, [&](auto i) { use(i, base[i] * base[i]); });
  constexpr int piece = 64;
  const auto bits = static_cast<unsigned>(std::abs(exponent));
  alignas(64) Real power[piece];
  for (int first = 0; first < count; first += piece) {
    const int size = std::min(piece, count - first);
    const Real* x = base + first;
    const Real* from = x;
    for (unsigned bit = std::bit_floor(bits) / 2; bit != 0; bit /= 2, from = power) {
      if ((bits & bit) != 0) {
        for_lanes<Real>(size, [&](auto i) { power[i] = from[i] * from[i] * x[i]; });
      } else {
        for_lanes<Real>(size, [&](auto i) { power[i] = from[i] * from[i]; });
      }
    }
    if (exponent > 0) {
      for_lanes<Real>(size, [&](auto i) { use(first + i, from[i]); });
    } else {
      for_lanes<Real>(size, [&](auto i) { use(first + i, 1 / from[i]); });
    }
  }
}

/// Rows of one width, each starting on a cache line.
template <class Real>
class Rows {
 public:
  Rows() = default;
  // The extra block keeps rows from lying a power of two apart, where they would share cache sets.
  Rows(std::size_t rows, int width)
      : stride_(padded<Real>(width) + 8), storage_(rows * stride_ + 8) {
    void* start = storage_.data();
    std::size_t space = storage_.size() * sizeof(Real);
    first_ = static_cast<Real*>(std::align(64, 0, start, space));
  }
  Rows(Rows&&) noexcept = default;
  Rows& operator=(Rows&&) noexcept = default;

  bool empty() const { return storage_.empty(); }
  Real* operator[](int row) const { return first_ + row * stride_; }

 private:
  std::ptrdiff_t stride_ = 0;
  std::vector<Real> storage_;
  Real* first_ = nullptr;
};

}  // namespace ddesem::tape
