#include "ddesem/detail/linalg/block_factors.hpp"

#include <cmath>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

using namespace ddesem;

namespace {

// A matrix of two groups of this size, whose largest entries lie `shift` columns beside the
// diagonal of each diagonal block. Unless that is 0, most sizes need exchanges.
void check_against_lapack(int size, int shift) {
  const int n = 2 * size;
  BlockFactors factors;
  factors.reset({size, size}, {{0, 0}, {0, 1}, {1, 0}, {1, 1}}, 1);
  double* draft = factors.draft();
  std::vector<double> dense;
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      const bool is_large = i / size == j / size && (i + shift) % size == j % size;
      dense.push_back(0.01 * std::sin(i * i + 3 * j * j + 1) + (is_large ? 2.5 - i % 5 : 0));
      draft[factors.offset(i / size, j / size) + j % size * factors.height(0) + i % size] =
          dense.back();
    }
  }
  std::vector<int> pivots(n);
  REQUIRE(lapack::factor(n, dense.data(), pivots.data()));
  CHECK(factors.factor(0) == lapack::determinant_sign(n, dense.data(), pivots.data()));

  std::vector<double> expected(n);
  std::vector<double> found(factors.start(2));
  const auto entry = [&](int i) -> double& { return found[factors.start(i / size) + i % size]; };
  for (int i = 0; i < n; ++i) entry(i) = expected[i] = std::cos(i);
  lapack::solve(n, dense.data(), pivots.data(), expected.data());
  factors.solve(0, found.data());
  for (int i = 0; i < n; ++i) CHECK(std::abs(entry(i) - expected[i]) < 1e-13);
}

}  // namespace

TEST_CASE("blocks of every size are factored as by LAPACK, with every instruction set") {
  const InstructionSet before = instruction_set();
  for (const auto set : {InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512}) {
    use_instruction_set(set);
    for (int size = 1; size <= 41; ++size) {
      for (const int shift : {0, 1}) {
        CAPTURE(name(set), size, shift);
        check_against_lapack(size, shift);
      }
    }
  }
  use_instruction_set(before);
}
