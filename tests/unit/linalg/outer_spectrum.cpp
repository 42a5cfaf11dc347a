#include "ddesem/detail/linalg/outer_spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "catch.hpp"

using namespace ddesem;

namespace {

// A block triangular matrix with these eigenvalues and their conjugates.
struct KnownSpectrum {
  std::vector<Complex> values;
  int products = 0;

  int size() const { return 2 * static_cast<int>(values.size()); }

  LinearMap map() {
    return [this](const double* x, double* y) {
      ++products;
      for (std::size_t j = 0; j < values.size(); ++j) {
        const Complex image = values[j] * Complex(x[2 * j], x[2 * j + 1]);
        y[2 * j] = image.real() + (j < 3 ? 0.3 * x[2 * j + 2] : 0);
        y[2 * j + 1] = image.imag();
      }
    };
  }
};

// Pairs whose moduli fall slowly from `radius`, as those of a long delay do.
KnownSpectrum with_cluster(std::vector<Complex> leading, double radius, int pairs) {
  for (int j = 0; j < pairs; ++j) {
    leading.push_back(std::polar(radius / (1 + std::pow(j / 50.0, 2)), 0.03 * (j + 1)));
  }
  return {leading};
}

}  // namespace

TEST_CASE("eigenvalues outside a circle are found without resolving a cluster inside") {
  KnownSpectrum spectrum = with_cluster({{-1.2, 0.3}, {0.1, 0.99}}, 0.6, 2000);
  const auto found = outer_eigenpairs(spectrum.map(), spectrum.size(), {0.98, 1, 4});
  REQUIRE(found);
  REQUIRE(found->pairs.size() == 4);
  CHECK(std::abs(found->pairs[0].value - spectrum.values[0]) < 1e-10);
  CHECK(std::abs(found->pairs[3].value - std::conj(spectrum.values[1])) < 1e-10);
  CHECK(spectrum.products < 80);
}

TEST_CASE("an eigenvalue just outside the circle is not hidden by a cluster just inside") {
  const Complex hidden = std::polar(0.981, GENERATE(0.05, 0.5, 3.0));
  const unsigned seed = GENERATE(0U, 1U, 2U);
  KnownSpectrum spectrum = with_cluster({{3, 1}, hidden}, 0.97, 400);
  const auto found =
      outer_eigenpairs(spectrum.map(), spectrum.size(), {.radius = 0.98, .seed = seed});
  REQUIRE(found);
  REQUIRE(found->pairs.size() >= 4);
  CHECK(std::abs(found->pairs[2].value - hidden) < 1e-9);
}

TEST_CASE("eigenpairs that are asked for are resolved within a cluster") {
  KnownSpectrum spectrum = with_cluster({}, 0.6, 400);
  const auto found = outer_eigenpairs(spectrum.map(), spectrum.size(), {0.98, 5});
  REQUIRE(found);
  REQUIRE(found->pairs.size() == 6);
  for (std::size_t j = 0; j < 3; ++j) {
    const Eigenpair& pair = found->pairs[2 * j];
    CHECK(std::abs(pair.value - spectrum.values[j]) < 1e-8);
    std::vector<double> real;
    for (const Complex entry : pair.vector) real.push_back(entry.real());
    std::vector<double> image(real.size());
    spectrum.map()(real.data(), image.data());
    double residual = 0;
    for (std::size_t i = 0; i < image.size(); ++i) {
      residual = std::max(residual, std::abs(image[i] - (pair.value * pair.vector[i]).real()));
    }
    CHECK(residual < 1e-10);
  }
}

TEST_CASE("a cluster that takes more than the patience is left out, but nothing outside is") {
  KnownSpectrum spectrum = with_cluster({{-1.2, 0.3}}, 0.6, 400);
  const auto found = outer_eigenpairs(spectrum.map(), spectrum.size(),
                                      {.radius = 0.98, .count = 6, .patience = 60});
  REQUIRE(found);
  REQUIRE(found->pairs.size() == 2);
  CHECK(std::abs(found->pairs[0].value - spectrum.values[0]) < 1e-10);
  CHECK(spectrum.products == 60);
}

TEST_CASE("an operator of low rank takes few more products than its rank") {
  KnownSpectrum spectrum = with_cluster({{-1.2, 0.3}, {0.1, 0.5}}, 0, 20);
  const auto found = outer_eigenpairs(spectrum.map(), spectrum.size(), {0.98, 1, 4});
  REQUIRE(found);
  REQUIRE(found->pairs.size() >= 4);
  CHECK(std::abs(found->pairs[0].value - spectrum.values[0]) < 1e-13);
  CHECK(std::abs(found->pairs[2].value - spectrum.values[1]) < 1e-13);
  CHECK(spectrum.products < 10);
}

TEST_CASE("a power of the map gives the same eigenvalues, also if two of them share it") {
  // The ninth powers of the last two leading ones are equal.
  const Complex first = GENERATE(Complex(1.05, 0.1), Complex(3, 1));
  const Complex third =
      GENERATE(std::polar(0.99, 2.0), std::polar(1.01, 1 + 2 * std::acos(-1) / 9));
  KnownSpectrum spectrum = with_cluster({first, std::polar(1.01, 1.0), third}, 0.96, 400);
  const auto found = outer_eigenpairs(spectrum.map(), spectrum.size(), {.radius = 0.98}, 10);
  REQUIRE(found);
  for (std::size_t j = 0; j < 3; ++j) {
    CHECK(std::ranges::count_if(found->pairs, [&](const Eigenpair& pair) {
            return std::abs(pair.value - spectrum.values[j]) < 1e-9;
          }) == 1);
  }
}

TEST_CASE("a crowd outside the circle is shown long before it converges") {
  KnownSpectrum spectrum = with_cluster({}, 5, 2000);  // 200 lie outside.
  const auto found =
      outer_eigenpairs(spectrum.map(), spectrum.size(), {.radius = 0.98, .count = 1, .crowd = 24});
  REQUIRE(found);
  CHECK(found->cut == OuterSpectrum::Cut::at_crowd);
  CHECK(found->basis.size() > 24);
  CHECK(spectrum.products < 200);
}

TEST_CASE("Ritz values outside the circle are no crowd if the eigenvalues are inside") {
  // Triangular, in chains along which a disturbance triples 12 times before it decays.
  constexpr int size = 13 * 40;
  const LinearMap chains = [](const double* x, double* y) {
    for (int i = 0; i < size; ++i) {
      y[i] = 0.8 * std::cos(i) * x[i] + (i % 13 == 0 ? 0 : 3 * x[i - 1]);
    }
  };
  const auto found = outer_eigenpairs(chains, size, {.radius = 0.98, .count = 1, .crowd = 2});
  REQUIRE(found);
  CHECK(found->cut == OuterSpectrum::Cut::nowhere);
  CHECK(std::abs(found->pairs[0].value) < 0.98);
}

TEST_CASE("a search ends at its effort with the leading eigenvalues that have converged") {
  KnownSpectrum spectrum = with_cluster({{-9, 1}}, 5, 2000);
  const auto found =
      outer_eigenpairs(spectrum.map(), spectrum.size(), {.radius = 0.98, .count = 4, .effort = 60});
  REQUIRE(found);
  CHECK(found->cut == OuterSpectrum::Cut::at_effort);
  REQUIRE(found->pairs.size() == 2);
  CHECK(std::abs(found->pairs[0].value - spectrum.values[0]) < 1e-9);
  CHECK(spectrum.products == 60);
}
