#include "ddesem/detail/linalg/lapack.hpp"

#include <cmath>
#include <vector>

#include "catch.hpp"
#include "ddesem/support/error.hpp"

using namespace ddesem;

TEST_CASE("LU factors solve with the matrix and with its transpose") {
  std::vector<double> a{0, 3, 2, 1};
  std::vector<int> pivots(2);
  REQUIRE(lapack::factor(2, a.data(), pivots.data()));
  std::vector<double> b{4, 5};
  lapack::solve(2, a.data(), pivots.data(), b.data());
  CHECK_THAT(b, Catch::Matchers::Approx(std::vector<double>{1, 2}));
  b = {6, 4};
  lapack::solve(2, a.data(), pivots.data(), b.data(), lapack::Transpose::yes);
  CHECK_THAT(b, Catch::Matchers::Approx(std::vector<double>{1, 2}));

  std::vector<Complex> c{0, {0, 1}, 2, 1};
  REQUIRE(lapack::factor(2, c.data(), pivots.data()));
  std::vector<Complex> d{{0, 2}, 4};
  lapack::solve(2, c.data(), pivots.data(), d.data(), lapack::Transpose::yes);
  CHECK(std::abs(d[0] - 1.0) + std::abs(d[1] - 2.0) < 1e-15);
}

TEST_CASE("a singular or non-finite matrix is reported") {
  std::vector<int> pivots(2);
  std::vector<double> a{1, 2, 2, 4};
  CHECK_FALSE(lapack::factor(2, a.data(), pivots.data()));
  a = {1, NAN, 2, 4};
  CHECK_THROWS_AS(lapack::eigenvalues(2, a.data()), RunError);
  CHECK_FALSE(lapack::factor(2, a.data(), pivots.data()));
}

TEST_CASE("eigenvalues and singular values of small matrices") {
  std::vector<double> a{1, 2, -2, 1};
  std::vector<Complex> vectors;
  const std::vector<Complex> values = lapack::eigenvalues(2, a.data(), &vectors);
  CHECK(std::abs(values[0] - Complex(1, 2)) < 1e-15);
  CHECK(std::abs(vectors[1] / vectors[0] - Complex(0, -1)) < 1e-15);
  CHECK(std::abs(vectors[3] / vectors[2] - Complex(0, 1)) < 1e-15);

  a = {6, 0, 1, 1};
  std::vector<double> b{2, 0, 0, 0};
  const std::vector<Complex> pencil = lapack::generalized_eigenvalues(2, a.data(), b.data());
  CHECK(pencil[0].real() == Approx(3));
  CHECK(std::isinf(pencil[1].real()));

  std::vector<double> diagonal{2, 2};
  double off_diagonal = 1;
  lapack::tridiagonal_eigenvalues(2, diagonal.data(), &off_diagonal);
  CHECK_THAT(diagonal, Catch::Matchers::Approx(std::vector<double>{1, 3}));

  a = {0, 3, 0, 0, 0, -4};
  CHECK_THAT(lapack::singular_values(3, 2, a.data()),
             Catch::Matchers::Approx(std::vector<double>{4, 3}));
}

TEST_CASE("balancing undoes a change of units") {
  std::vector<double> a{0, 0x1p-30, 0x1p30, 0};
  const std::vector<double> scales = lapack::balance(2, a.data());
  CHECK(scales[0] / scales[1] == 0x1p30);
  CHECK(a[1] == a[2]);
}
