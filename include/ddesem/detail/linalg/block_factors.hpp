// LU factors of many sparse matrices that share one pattern of small dense blocks.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/linalg/block_kernels.hpp"
#include "ddesem/detail/linalg/sparse_factors.hpp"

namespace ddesem {

/// The rows, and likewise the columns, come in groups. A vector has `height(g)` entries for group g
/// from `start(g)` on; those beyond the group's size are padding and must be 0. A block is stored
/// by columns of that height.
///
/// Pivots are sought within the diagonal blocks, so that one order of elimination serves all
/// matrices. A matrix for which that is unstable is factored entry by entry instead.
class BlockFactors {
 public:
  /// Makes room for `count` matrices. `pattern` has pairs of groups, which may repeat.
  void reset(const std::vector<int>& sizes, std::vector<MatrixPosition> pattern, int count);

  int height(int group) const { return blocks::padded(sizes_[group]); }
  int start(int group) const { return starts_[group]; }

  /// Where a block of the pattern starts in `draft()`.
  std::size_t offset(int row, int column) const;

  /// The matrix to be factored next, with all entries 0.
  double* draft();

  /// Factors the draft as matrix number `matrix`. Returns the sign of its determinant, or 0 if it
  /// is singular or not finite.
  int factor(int matrix);

  /// As `draft` and `factor`, with no copy. The sign is also 0 if the elimination is unstable.
  double* draft_in_place(int matrix);
  int factor_in_place(int matrix);

  /// Whether a factorisation takes at most this many products of two blocks.
  static bool takes_at_most(double products, int groups, std::vector<MatrixPosition> pattern);

  /// Replace the right-hand side by the solution.
  void solve(int matrix, double* b) const;
  void solve_transposed(int matrix, double* b) const;

  /// The inverse of a matrix that is a single block; null for any other.
  const double* inverse(int matrix) const {
    return pivots_.size() == 1 && exceptions_[matrix] < 0 ? &entries_[matrix * offsets_[1]]
                                                          : nullptr;
  }

 private:
  /// A block in the row or column of a pivot, and the other group that it belongs to.
  struct Link {
    int size = 0;
    int height = 0;
    int start = 0;
    std::size_t offset = 0;
  };
  /// `links_` has the blocks below the pivot from `lower` on, then those beside it up to `end`.
  struct Pivot {
    Link block;
    std::size_t lower = 0, upper = 0, end = 0;
  };

  void analyse();
  int eliminate(double* entries, double largest_multiplier);
  int factor_by_entries(int matrix);
  void solve_by_entries(int matrix, double* b, bool transposed) const;

  std::vector<int> sizes_, starts_;
  std::vector<MatrixPosition> given_, filled_;  // Both sorted.
  std::vector<std::size_t> offsets_;            // Of the blocks of `filled_`, and their end.
  std::vector<Pivot> pivots_;
  std::vector<Link> links_;
  std::vector<std::size_t> updates_;  // The block that each product of two links changes.

  blocks::Storage draft_, entries_;
  std::vector<double> masks_;
  std::vector<int> swaps_;
  std::vector<int> exceptions_;  // For each matrix, its index in `by_entries_` or -1.
  mutable std::vector<SparseFactors<double>> by_entries_;
  mutable blocks::Storage work_;
};

}  // namespace ddesem
