#include "ddesem/detail/linalg/sparse_factors.hpp"

#include <cmath>
#include <complex>
#include <vector>

#include "catch.hpp"

using namespace ddesem;

TEST_CASE("a ring is factored with little fill, and has its exact determinant") {
  using Scalar = std::complex<double>;
  constexpr int n = 150;
  const Scalar link(0.6, 0.81);
  // With the smaller diagonal, every pivot comes from another row.
  const double diagonal = GENERATE(1.01, 0.01, 0.0);
  std::vector<MatrixPosition> positions;
  std::vector<Scalar> values;
  std::vector<Scalar> b(n);
  for (int i = 0; i < n; ++i) {
    positions.insert(positions.end(), {{i, i}, {i, (i + 1) % n}, {i, i}});
    values.insert(values.end(), {diagonal / 2, -link, diagonal / 2});
    b[i] = diagonal * i - link * static_cast<double>((i + 1) % n);
  }
  SparseFactors<Scalar> factors(n, positions);
  REQUIRE(factors.factor(values));
  CHECK(factors.operations() < 20 * n);

  Scalar determinant = factors.sign();
  for (const Scalar pivot : factors.pivots()) determinant *= pivot;
  CHECK(std::abs(determinant - (std::pow(diagonal, n) - std::pow(link, n))) < 1e-11);
  factors.solve(b);
  double error = 0;
  for (int i = 0; i < n; ++i) error += std::abs(b[i] - static_cast<double>(i));
  CHECK(error < 1e-8);
}

TEST_CASE("sparse factors report a singular matrix, and can be used again") {
  const std::vector<MatrixPosition> positions{{0, 0}, {0, 1}, {1, 0}, {1, 1}};
  SparseFactors<double> factors(2, positions);
  CHECK_FALSE(factors.factor(std::vector<double>{1, 2, 2, 4}));
  CHECK_FALSE(factors.factor(std::vector<double>{1, NAN, 2, 4}));
  const std::vector<double> exchange{0, 1, 1, 0};
  CHECK_FALSE(factors.factor(exchange, SparseFactors<double>::Pivoting::none));
  REQUIRE(factors.factor(exchange));
  CHECK(factors.sign() == -1);
}
