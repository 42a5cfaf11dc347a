// The space that Arnoldi's method builds, without restarts.
#pragma once

#include <array>
#include <cstddef>
#include <random>
#include <span>
#include <vector>

#include "ddesem/detail/linalg/arnoldi.hpp"
#include "ddesem/detail/linalg/block_kernels.hpp"

namespace ddesem {

/// Below, v is the random start, and p the monic polynomial whose roots are the Ritz values.
class KrylovSpace {
 public:
  /// `map` must outlive it.
  KrylovSpace(const LinearMap& map, int size, unsigned seed);

  int dimension() const { return static_cast<int>(columns_.size()); }

  /// The orthonormal vectors, `stride()` apart.
  const double* basis() const { return basis_.data(); }
  int stride() const { return blocks::padded(size_); }

  /// Column j of the Hessenberg matrix, down to the entry below the diagonal.
  const std::vector<double>& column(int j) const { return columns_[j]; }
  std::vector<double> hessenberg() const;

  /// log |p(A) v|
  double log_remainder() const;

  /// Makes room for this dimension.
  void reserve(int dimension) { basis_.reserve(offset(dimension + 1)); }

  /// By one vector. The dimension must stay below the size.
  void extend();

 private:
  std::size_t offset(int j) const { return static_cast<std::size_t>(j) * stride(); }
  double* add_vector();
  void randomise_newest();
  double orthonormalise(double* parts);

  const LinearMap& map_;
  int size_;
  std::minstd_rand random_;
  blocks::Storage basis_;
  std::vector<std::vector<double>> columns_;
};

/// Follows |p(z)| / |p(A) v| at a few points z while a space grows. That takes no Ritz values, and
/// little work beside the growth itself.
class KrylovProbes {
 public:
  static constexpr int count = 16;

  /// There must be between 1 and `count` points.
  explicit KrylovProbes(std::span<const Complex> points);

  /// Whether that ratio has reached `bound` at all of them.
  bool all_reach(double bound, const KrylovSpace& space);

 private:
  using Values = std::array<double, std::size_t{2} * count>;  // Real parts, then imaginary ones.

  Values points_{};
  std::vector<Values> ratios_;  // For each dimension.
};

}  // namespace ddesem
