// LU factors of a sparse matrix of up to a few thousand rows that is factored many times over.
// There is no set-up to speak of, so a 1-by-1 matrix costs nanoseconds and a banded one its
// operations.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ddesem {

struct MatrixPosition {
  int row = 0;
  int column = 0;

  bool operator==(const MatrixPosition&) const = default;
};

/// `Scalar` is double or std::complex<double>.
template <class Scalar>
class SparseFactors {
 public:
  enum class Pivoting { partial, none };

  SparseFactors() = default;

  /// Positions may repeat; their values add up.
  SparseFactors(int size, std::span<const MatrixPosition> positions);

  /// Takes one value for each position. Returns false if a pivot is zero or not finite.
  bool factor(std::span<const Scalar> values, Pivoting pivoting = Pivoting::partial);

  /// Replaces the right-hand side `b` by the solution.
  void solve(std::span<Scalar> b);
  void solve_transposed(std::span<Scalar> b);

  /// The pivot of each column. Their product times `sign()` is the determinant.
  std::span<const Scalar> pivots() const { return pivots_; }
  int sign() const { return sign_; }

  /// The multiplications of the last factorisation.
  std::size_t operations() const { return operations_; }

 private:
  struct Entry {
    int index;
    Scalar value;
  };

  void touch(int row, int step);
  void eliminate(int step);
  int choose_pivot(int step, Pivoting pivoting) const;

  std::vector<int> order_;           // The column of each step
  std::vector<int> starts_;          // Of each column in `rows_` and `sources_`
  std::vector<int> rows_, sources_;  // The row of an entry, and the index of its value

  std::vector<Entry> lower_, upper_;  // Indexed by row and by step
  std::vector<std::size_t> lower_starts_, upper_starts_;
  std::vector<Scalar> pivots_, inverse_pivots_;
  std::vector<int> row_of_step_, step_of_row_;
  int sign_ = 1;
  std::size_t operations_ = 0;

  std::vector<Scalar> column_;
  std::vector<int> touched_at_, candidates_;
  std::vector<std::uint64_t> pending_;  // One bit for each earlier step that acts on this column
};

}  // namespace ddesem
