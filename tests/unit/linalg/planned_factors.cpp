#include "ddesem/detail/linalg/planned_factors.hpp"

#include <cmath>
#include <random>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

using namespace ddesem;

TEST_CASE("planned factors of a random network agree with dense ones") {
  using Pivoting = PlannedFactors<Complex>::Pivoting;
  constexpr int n = 120;
  // The smaller diagonals make the planned pivots unstable, and 0.
  const double diagonal = GENERATE(3.0, 1e-3, 0.0);
  const Pivoting pivoting = GENERATE(Pivoting::none, Pivoting::partial);
  if (diagonal < 1 && pivoting == Pivoting::none) return;
  std::minstd_rand random;
  std::vector<MatrixPosition> positions;
  std::vector<Complex> values;
  for (int i = 0; i < n; ++i) {
    positions.insert(positions.end(), {{i, i}, {i, (i + 1) % n}});
    values.insert(values.end(), {std::polar(diagonal, 1.0 * i), 1});
    for (int link = 0; link < 3; ++link) {
      positions.push_back({i, static_cast<int>(random() % n)});
      values.push_back(std::polar(0.5, 1.0 * static_cast<double>(random() % 100)));
    }
  }
  std::vector<Complex> dense(std::size_t{n} * n);
  std::vector<Complex> b(n);
  for (std::size_t e = 0; e < values.size(); ++e) {
    dense[positions[e].row + positions[e].column * n] += values[e];
    b[positions[e].row] += values[e] * static_cast<double>(positions[e].column);
  }
  std::vector<int> swaps(n);
  REQUIRE(lapack::factor(n, dense.data(), swaps.data()));

  PlannedFactors<Complex> factors(n, positions);
  CHECK(factors.core_size() > 0);
  CHECK(factors.core_size() < n / 2);
  CHECK(factors.factor_as_planned(values, pivoting) == (diagonal > 1));
  REQUIRE(factors.factor(values, pivoting));
  Complex ratio = factors.sign();
  for (std::size_t i = 0; i < n; ++i) {
    ratio *= factors.pivots()[i] / dense[i * (n + 1)] * (swaps[i] == i + 1 ? 1.0 : -1.0);
  }
  CHECK(std::abs(ratio - 1.0) < 1e-10);
  factors.solve(b);
  double error = 0;
  for (int i = 0; i < n; ++i) error += std::abs(b[i] - static_cast<double>(i));
  CHECK(error < 1e-7);
}

TEST_CASE("the plan for a chain with a full row and column is linear in its length") {
  constexpr int n = 1000;
  std::vector<MatrixPosition> positions;
  for (int i = 1; i + 1 < n; ++i) {
    positions.insert(positions.end(), {{0, i}, {i, 0}, {i, i + 1}, {i + 1, i}});
  }
  const auto plan = plan_elimination(n, positions);
  CHECK(plan->entries() <= 5 * n);
  CHECK(plan->updates.size() <= 4 * n);
}
