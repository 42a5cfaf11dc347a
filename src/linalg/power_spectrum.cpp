#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/outer_spectrum.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Below these the plain iteration is short anyway.
constexpr int least_power = 3;
constexpr int least_power_size = 200;
// A higher one would save less than it costs.
constexpr int greatest_power = 63;
// The power's largest eigenvalue stays below this, or its rounding errors would drown the others.
constexpr double largest_power_value = 1e3;
// A subspace is invariant if the map leaves it by less than this. One is not if it has a mixture of
// two eigenvectors whose eigenvalues have the same power.
constexpr double invariance = 1e-9;

// At most `power`, for a map whose largest eigenvalue has this logarithm.
int safe_power(int power, double growth) {
  const double room = std::log(largest_power_value);
  return power * growth > room ? static_cast<int>(room / growth) : power;
}

// The eigenpairs of the map within the subspace of these orthonormal vectors, if that is invariant.
std::optional<Eigenpairs> pairs_within(const LinearMap& map,
                                       std::vector<std::vector<double>> basis) {
  const std::size_t count = basis.size();
  const std::size_t size = basis[0].size();
  std::vector<double> projected(count * count);
  std::vector<double> image(size);
  for (std::size_t j = 0; j < count; ++j) {
    map(basis[j].data(), image.data());
    for (std::size_t i = 0; i < count; ++i) {
      projected[i + j * count] = dot(size, basis[i].data(), image.data());
      add_multiple(size, -projected[i + j * count], basis[i].data(), image.data());
    }
    if (!(std::sqrt(dot(size, image.data(), image.data())) < invariance)) return std::nullopt;
  }
  std::vector<Complex> weights;
  const std::vector<Complex> values =
      lapack::eigenvalues(static_cast<int>(count), projected.data(), &weights);
  Eigenpairs result;
  for (std::size_t j = 0; j < count; ++j) {
    std::vector<Complex>& vector = result.pairs.emplace_back(Eigenpair{values[j], {}}).vector;
    vector.resize(size);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t e = 0; e < size; ++e) vector[e] += weights[i + j * count] * basis[i][e];
    }
  }
  std::ranges::stable_sort(result.pairs, is_more_dominant, &Eigenpair::value);
  result.basis = std::move(basis);
  return result;
}

}  // namespace

std::optional<OuterSpectrum> outer_eigenpairs(const LinearMap& map, int size,
                                              const SpectrumRequest& request, int power,
                                              const KnownSubspace& known) {
  const LinearMap remainder = [&](const double* in, double* out) {
    map(in, out);
    project_out(known.basis, out);
  };
  std::vector<double> work(size);
  power = safe_power(std::min(power, greatest_power), std::log(known.largest));
  while (size >= least_power_size && power >= least_power) {
    // An even power would not tell -1 from 1.
    power -= 1 - power % 2;
    const LinearMap repeated = [&](const double* in, double* out) {
      map(in, out);
      for (int done = 1; done < power; done += 2) {
        map(out, work.data());
        map(work.data(), out);
      }
      project_out(known.basis, out);
    };
    SpectrumRequest raised = request;
    raised.radius = std::pow(request.radius, power);
    raised.huge = largest_power_value;
    raised.spread = 2;
    std::optional<OuterSpectrum> found;
    try {
      found = outer_eigenpairs(repeated, size, raised);
    } catch (const NumericalError&) {
      break;  // The power overflows.
    }
    if (found && found->cut == OuterSpectrum::Cut::at_effort) return OuterSpectrum{{}, found->cut};
    if (found && found->pairs.empty()) return found;
    if (!found || found->basis.empty()) break;
    const double largest = std::abs(found->pairs[0].value);
    if (largest <= largest_power_value) {
      if (auto pairs = pairs_within(remainder, std::move(found->basis)))
        return OuterSpectrum{std::move(*pairs)};
      break;
    }
    power = safe_power(power - 1, std::log(largest) / power);
  }
  return outer_eigenpairs(remainder, size, request);
}

}  // namespace ddesem
