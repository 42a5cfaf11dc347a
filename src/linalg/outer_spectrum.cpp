#include "ddesem/detail/linalg/outer_spectrum.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <random>
#include <utility>

#include "ddesem/detail/linalg/schur_form.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/support/pack.hpp"
#include "packed_vectors.hpp"

namespace ddesem {
namespace {

// A Ritz value has converged when its residual is this share of its modulus, or of the second.
constexpr double ritz_tolerance = 1e-11;
constexpr double ritz_floor = 0.01;
// The chance that a random start is so nearly orthogonal to an eigenvector that it goes unseen.
constexpr double chance_of_missing = 1e-8;
// The Ritz values of a larger space cost more than restarts do.
constexpr int largest_krylov_space = 1000;
constexpr double most_krylov_entries = 5e7;
// Ritz values are first computed when the space has this many vectors more than are asked for.
constexpr int spare_krylov_vectors = 8;

class KrylovSpace {
 public:
  KrylovSpace(const LinearMap& map, int size, unsigned seed)
      : map_(map), size_(size), random_(seed + 1), basis_(size_) {
    add_random_vector();
  }

  int dimension() const { return static_cast<int>(columns_.size()); }
  const double* basis() const { return basis_.data(); }
  double last_subdiagonal() const { return columns_.back().back(); }

  void extend(int dimension) {
    basis_.resize(size_ * (dimension + 1));
    while (columns_.size() < dimension) {
      std::vector<double>& column = columns_.emplace_back(columns_.size() + 2);
      double* next = vector(columns_.size());
      map_(next - size_, next);
      require_finite_image(static_cast<int>(size_), next);
      column.back() = orthonormalise(column.data());
      if (column.back() == 0) add_random_vector();
    }
  }

  std::vector<double> hessenberg() const {
    const std::size_t k = columns_.size();
    std::vector<double> matrix(k * k);
    for (std::size_t j = 0; j < k; ++j) {
      std::copy_n(columns_[j].begin(), std::min(j + 2, k), &matrix[j * k]);
    }
    return matrix;
  }

  // log |p(A) v|, for the start v and the monic polynomial p whose roots are the Ritz values.
  double log_remainder() const {
    double sum = 0;
    for (const std::vector<double>& column : columns_) sum += std::log(column.back());
    return sum;
  }

 private:
  double* vector(std::size_t j) { return &basis_[j * size_]; }

  void add_random_vector() {
    std::vector<double> parts(columns_.size());
    do {
      std::generate_n(vector(columns_.size()), size_,
                      [&] { return static_cast<double>(random_()) * 0x1p-30 - 1; });
    } while (orthonormalise(parts.data()) == 0);
  }

  // Of the newest vector. Returns the length that was left, or 0 if that is only rounding errors.
  double orthonormalise(double* parts) {
    double* x = vector(columns_.size());
    const auto remove_parts = [&](std::size_t first) {
      for (std::size_t j = first; j < columns_.size(); ++j) {
        const double part = dot(size_, vector(j), x);
        add_multiple(size_, -part, vector(j), x);
        parts[j] += part;
      }
    };
    // Most of it often lies along the last two, and then one full pass is enough.
    if (columns_.size() > 2) remove_parts(columns_.size() - 2);
    double length = std::sqrt(dot(size_, x, x));
    for (int pass = 0; pass < 3 && length > 0; ++pass) {
      remove_parts(0);
      const double before = std::exchange(length, std::sqrt(dot(size_, x, x)));
      // A pass that removes little leaves a vector that is orthogonal to rounding.
      if (length < before / 2) continue;
      set_multiple(size_, 1 / length, x, x);
      return length;
    }
    return 0;
  }

  const LinearMap& map_;
  std::size_t size_;
  std::minstd_rand random_;
  Buffer<double> basis_;
  std::vector<std::vector<double>> columns_;  // Of the Hessenberg matrix.
};

// The approximate eigenvalues that a Krylov space gives, by falling modulus.
class RitzValues {
 public:
  explicit RitzValues(const KrylovSpace& space)
      : space_(space), schur_(space.dimension(), space.hessenberg()), order_(space.dimension()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, is_more_dominant, [&](int j) { return schur_.values()[j]; });
  }

  int size() const { return static_cast<int>(order_.size()); }
  Complex operator[](int rank) const { return schur_.values()[order_[rank]]; }

  int count_outside(double radius) const {
    return static_cast<int>(
        std::ranges::count_if(schur_.values(), [=](Complex z) { return std::abs(z) >= radius; }));
  }

  // How many of the leading ones have converged, up to `most` and the conjugate of the last.
  int count_converged(int most) const {
    int rank = 0;
    while (rank < std::min(most, size())) {
      const Complex value = (*this)[rank];
      const double residual = space_.last_subdiagonal() * schur_.last_entry(order_[rank]);
      if (!(residual <= ritz_tolerance * std::max(std::abs(value), ritz_floor))) break;
      rank += value.imag() > 0 ? 2 : 1;
    }
    return rank;
  }

  // An eigenvalue z with the left unit eigenvector w has |w . v| |p(z)| <= |p(A) v|. So where |p|
  // is large, an eigenvalue can hide only if the start v is nearly orthogonal to its w. On the
  // circle, |p| is least near the arguments of its roots.
  bool excludes_others(double radius, int size) const {
    // An eigenvalue closer than this share to one that has converged is a copy of that one.
    constexpr double nearest = 1e-3;
    const double needed = space_.log_remainder() + std::log(std::sqrt(size) / chance_of_missing);
    const auto is_excluded = [&](Complex direction) {
      const Complex z = std::polar(radius, std::arg(direction));
      double square = 1;  // Of |p(z)| / radius^k
      double sum = this->size() * std::log(radius);
      for (const Complex root : schur_.values()) {
        const double least = std::norm(root) >= radius * radius ? nearest * nearest : 0;
        square *= std::max(std::norm((z - root) / radius), least);
        if (square > 1e100 || square < 1e-100) sum += std::log(std::exchange(square, 1)) / 2;
      }
      return sum + std::log(square) / 2 >= needed;
    };
    return is_excluded(1) && is_excluded(-1) &&
           std::ranges::all_of(schur_.values(),
                               [&](Complex root) { return root.imag() <= 0 || is_excluded(root); });
  }

  std::optional<Eigenpairs> leading_pairs(int count, int size) {
    Eigenpairs result;
    if (count == 0) return result;
    if (!schur_.bring_forward({order_.begin(), order_.begin() + count})) return std::nullopt;
    const std::size_t n = size;
    std::vector<double> basis(n * count);
    lapack::multiply(size, space_.dimension(), count, space_.basis(), schur_.basis(), basis.data());
    std::vector<double> packed(basis.size());
    lapack::multiply(size, count, count, basis.data(), schur_.leading_vectors(count).data(),
                     packed.data());
    std::vector<double> imaginary(count);
    for (int j = 0; j < count; ++j) imaginary[j] = schur_.values()[j].imag();
    const std::vector<Complex> vectors = lapack::unpack_vectors(n, packed.data(), imaginary);
    for (std::size_t j = 0; j < count; ++j) {
      result.pairs.push_back(
          {schur_.values()[j], {vectors.data() + j * n, vectors.data() + (j + 1) * n}});
      result.basis.emplace_back(basis.data() + j * n, basis.data() + (j + 1) * n);
    }
    std::ranges::stable_sort(result.pairs, is_more_dominant, &Eigenpair::value);
    return result;
  }

 private:
  const KrylovSpace& space_;
  SchurForm schur_;
  std::vector<int> order_;
};

// How many of the Ritz values answer the request; none if they do not yet.
std::optional<int> answer_size(const RitzValues& ritz, int size, SpectrumRequest request) {
  if (std::abs(ritz[0]) > request.huge) request = {std::abs(ritz[0]) / request.spread};
  const int outside = ritz.count_outside(request.radius);
  const int converged =
      ritz.count_converged(std::max({request.count, request.welcome, outside + 1}));
  const bool is_early = ritz.size() < 2 * (request.welcome + spare_krylov_vectors);
  if (converged < std::max({request.count, outside, is_early ? request.welcome : 0})) return {};
  if (converged > outside || ritz.excludes_others(request.radius, size)) return converged;
  return {};
}

}  // namespace

std::optional<Eigenpairs> outer_eigenpairs(const LinearMap& map, int size,
                                           const SpectrumRequest& request) {
  const int first = std::max(request.count, request.welcome) + spare_krylov_vectors;
  const double largest = std::max<double>(
      2 * first, std::min<double>(largest_krylov_space, most_krylov_entries / size));
  KrylovSpace space(map, size, request.seed);
  for (int dimension = first; dimension <= largest; dimension += dimension / 3) {
    if (5 * dimension >= 4 * size) return all_eigenpairs(map, size);
    space.extend(dimension);
    RitzValues ritz(space);
    if (const auto count = answer_size(ritz, size, request))
      return ritz.leading_pairs(*count, size);
  }
  return std::nullopt;
}

}  // namespace ddesem
