#include "ddesem/detail/linalg/outer_spectrum.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/schur_form.hpp"
#include "growing_subspace.hpp"
#include "krylov_space.hpp"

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
// A space needs about this many vectors more than the Ritz values that are to converge.
constexpr int spare_krylov_vectors = 8;
// Up to this size the whole matrix costs no more than a space does.
constexpr int largest_small_operator = 12;
// Ritz values cost more than all else in a large space, so they wait until probes on the circle
// show that they will answer: by the first factor beyond what excludes other eigenvalues, which
// lets those near the circle converge. They wait no longer than the space grows by the second.
constexpr double probe_margin = 30;
constexpr int longest_wait = 3;

// Above this, |p(z)| / |p(A) v| excludes an eigenvalue z that the space has not shown.
double excluding_ratio(int size) {
  return std::sqrt(size) / chance_of_missing;
}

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
      const double residual = space_.column(size() - 1).back() * schur_.last_entry(order_[rank]);
      if (!(residual <= ritz_tolerance * std::max(std::abs(value), ritz_floor))) break;
      rank += value.imag() > 0 ? 2 : 1;
    }
    return rank;
  }

  // An eigenvalue z with the left unit eigenvector w has |w . v| |p(z)| <= |p(A) v|. So where |p|
  // is large, an eigenvalue can hide only if the start v is nearly orthogonal to its w. On the
  // circle, |p| is least near the arguments of its roots. Returns those of these points at which an
  // eigenvalue is not excluded, the worst first and no more than can be probed.
  std::vector<Complex> hiding_places(double radius, int size) const {
    const double needed = space_.log_remainder() + std::log(excluding_ratio(size));
    std::vector<std::pair<double, Complex>> found;
    const auto examine = [&](Complex direction) {
      const Complex z = std::polar(radius, std::arg(direction));
      const double height = log_polynomial(z, radius);
      if (!(height >= needed)) found.emplace_back(height, z);
    };
    examine(1);
    examine(-1);
    for (const Complex root : schur_.values()) {
      if (root.imag() > 0) examine(root);
    }
    std::ranges::stable_sort(found, {}, &std::pair<double, Complex>::first);
    std::vector<Complex> places(std::min<std::size_t>(found.size(), KrylovProbes::count));
    for (std::size_t i = 0; i < places.size(); ++i) places[i] = found[i].second;
    return places;
  }

  std::optional<Eigenpairs> leading_pairs(int count, int size) {
    Eigenpairs result;
    if (count == 0) return result;
    if (!schur_.bring_forward({order_.begin(), order_.begin() + count})) return std::nullopt;
    const int rows = space_.stride();
    const std::size_t stride = rows;
    Buffer<double> basis(stride * count);
    lapack::multiply(rows, space_.dimension(), count, space_.basis(), schur_.basis(), basis.data());
    Buffer<double> packed(basis.size());
    lapack::multiply(rows, count, count, basis.data(), schur_.leading_vectors(count).data(),
                     packed.data());
    for (std::size_t j = 0; j < count; ++j) {
      const Complex value = schur_.values()[j];
      const double* real = &packed[(value.imag() < 0 ? j - 1 : j) * stride];
      std::vector<Complex> vector(real, real + size);
      const double sign = value.imag() < 0 ? -1 : 1;
      for (int i = 0; i < size && value.imag() != 0; ++i) vector[i].imag(sign * real[stride + i]);
      result.pairs.push_back({value, std::move(vector)});
      result.basis.emplace_back(&basis[j * stride], &basis[j * stride] + size);
    }
    std::ranges::stable_sort(result.pairs, is_more_dominant, &Eigenpair::value);
    return result;
  }

  // The coordinates of an orthonormal basis for the leading ones; null if they cannot be set apart.
  const double* leading_coordinates(int count) {
    return schur_.bring_forward({order_.begin(), order_.begin() + count}) ? schur_.basis()
                                                                          : nullptr;
  }

 private:
  // log |p(z)|, for z on the circle.
  double log_polynomial(Complex z, double radius) const {
    // An eigenvalue closer than this share to one that has converged is a copy of that one.
    constexpr double nearest = 1e-3;
    const double inverse = 1 / radius;
    double square = 1;  // Of |p(z)| / radius^k
    double sum = size() * std::log(radius);
    for (const Complex root : schur_.values()) {
      const double least = std::norm(root) >= radius * radius ? nearest * nearest : 0;
      square *= std::max(std::norm((z - root) * inverse), least);
      if (square > 1e100 || square < 1e-100) sum += std::log(std::exchange(square, 1)) / 2;
    }
    return sum + std::log(square) / 2;
  }

  const KrylovSpace& space_;
  SchurForm schur_;
  std::vector<int> order_;
};

// How many of the Ritz values answer the request; none if they do not yet.
std::optional<int> answer_size(const RitzValues& ritz, const SpectrumRequest& request,
                               bool excludes_others) {
  const int outside = ritz.count_outside(request.radius);
  const int converged =
      ritz.count_converged(std::max({request.count, request.welcome, outside + 1}));
  const bool is_early = ritz.size() < 2 * (request.welcome + spare_krylov_vectors);
  const int count = ritz.size() < request.patience ? request.count : 1;
  if (converged < std::max({count, outside, is_early ? request.welcome : 0})) return {};
  if (converged > outside || excludes_others) return converged;
  return {};
}

// The Ritz values foretell how many steps a proof takes. It is tried if that is no more than the
// space has taken so far. They are of no use afterwards.
std::optional<OuterSpectrum> crowd_in(KrylovSpace& space, RitzValues& ritz, int size, int crowd,
                                      int largest) {
  if (ritz.size() - 1 <= crowd) return std::nullopt;
  const int count = crowd + (ritz[crowd].imag() > 0 ? 2 : 1);
  const int steps = std::min(ritz.size(), largest - ritz.size());
  if (!(steps * std::log(std::abs(ritz[crowd])) > std::log(conclusive_growth))) return std::nullopt;
  const double* coordinates = ritz.leading_coordinates(count);
  if (coordinates == nullptr) return std::nullopt;
  auto basis = grown_subspace(space, size, coordinates, count, ritz.size() + steps);
  if (!basis) return std::nullopt;
  return OuterSpectrum{{{}, std::move(*basis)}, OuterSpectrum::Cut::at_crowd};
}

std::optional<OuterSpectrum> spectrum_of(std::optional<Eigenpairs> pairs,
                                         OuterSpectrum::Cut cut = OuterSpectrum::Cut::nowhere) {
  if (!pairs) return std::nullopt;
  return OuterSpectrum{std::move(*pairs), cut};
}

}  // namespace

std::optional<OuterSpectrum> outer_eigenpairs(const LinearMap& map, int size,
                                              const SpectrumRequest& request) {
  constexpr int least_growth = 3;
  const int wanted = std::max({request.count, request.welcome, least_growth});
  // The dimensions between which the Ritz values are next computed. The first is early enough for
  // an operator of low rank, as that of a short delay nearly is.
  int earliest = wanted + std::min(wanted / 2, spare_krylov_vectors);
  int latest = wanted + spare_krylov_vectors;
  const int affordable =
      std::max(2 * latest, std::min({largest_krylov_space, request.effort,
                                     static_cast<int>(most_krylov_entries / size)}));
  const int nearly_all = (4 * size - 1) / 5;
  const int largest = std::min(affordable, nearly_all);
  if (size <= largest_small_operator) return OuterSpectrum{all_eigenpairs(map, size)};

  KrylovSpace space(map, size, request.seed);
  KrylovProbes probes(std::array<Complex, 2>{request.radius, -request.radius});
  const double bound = probe_margin * excluding_ratio(size);
  while (earliest <= largest) {
    latest = std::min(latest, largest);
    space.reserve(std::min(2 * earliest, largest));
    while (space.dimension() < earliest ||
           (space.dimension() < latest && !probes.all_reach(bound, space))) {
      space.extend();
    }
    RitzValues ritz(space);
    const double leading = std::abs(ritz[0]);
    const SpectrumRequest aim =
        leading > request.huge ? SpectrumRequest{leading / request.spread} : request;
    const std::vector<Complex> places = ritz.hiding_places(aim.radius, size);
    if (const auto count = answer_size(ritz, aim, places.empty())) {
      return spectrum_of(ritz.leading_pairs(*count, size));
    }
    if (request.effort < INT_MAX && ritz.size() == affordable && affordable < nearly_all) {
      return spectrum_of(ritz.leading_pairs(ritz.count_converged(request.count), size),
                         OuterSpectrum::Cut::at_effort);
    }
    if (leading <= request.huge) {
      if (auto crowd = crowd_in(space, ritz, size, request.crowd, largest)) return crowd;
    }
    // Probes can tell when the hiding places are gone, but not when other values converge.
    const int dimension = space.dimension();
    earliest = dimension + std::max(least_growth, dimension / (places.empty() ? 3 : 10));
    if (dimension < request.patience) earliest = std::min(earliest, request.patience);
    if (request.effort < INT_MAX && affordable < nearly_all)
      earliest = std::min(earliest, affordable);
    latest = places.empty() ? earliest : longest_wait * dimension;
    if (!places.empty()) probes = KrylovProbes(places);
  }
  if (nearly_all <= affordable) return OuterSpectrum{all_eigenpairs(map, size)};
  return std::nullopt;
}

}  // namespace ddesem
