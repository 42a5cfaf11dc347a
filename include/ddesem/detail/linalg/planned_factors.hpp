// LU factors of a sparse matrix whose pattern comes back thousands of times.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/linalg/elimination_plan.hpp"
#include "ddesem/detail/linalg/sparse_factors.hpp"

namespace ddesem {

/// Does what `SparseFactors` does, by an `EliminationPlan`. A matrix that is small, or for which
/// the planned pivots are unstable, is left to that class. The choice depends on the matrix alone.
template <class Scalar>
class PlannedFactors {
 public:
  using Pivoting = typename SparseFactors<Scalar>::Pivoting;

  PlannedFactors() = default;
  PlannedFactors(int size, std::span<const MatrixPosition> positions);

  bool factor(std::span<const Scalar> values, Pivoting pivoting = Pivoting::partial);
  /// As `factor`, but false where the planned pivots are unstable.
  bool factor_as_planned(std::span<const Scalar> values, Pivoting pivoting = Pivoting::partial);
  void solve(std::span<Scalar> b);

  std::span<const Scalar> pivots() const { return is_planned_ ? pivots_ : searched_->pivots(); }
  int sign() const { return is_planned_ ? sign_ : searched_->sign(); }

  /// The variables that the plan leaves to a dense factorisation.
  std::size_t core_size() const { return usual_plan_ ? usual_plan_->core.size() : 0; }

  /// The cost of the last factorisation, in multiplications of `SparseFactors`.
  std::size_t operations() const { return operations_; }

 private:
  bool follow(std::shared_ptr<const EliminationPlan> plan, std::span<const Scalar> values,
              Pivoting pivoting);
  bool take_steps(Pivoting pivoting);
  bool factor_core(Pivoting pivoting);

  int size_ = 0;
  std::vector<MatrixPosition> positions_;
  std::shared_ptr<const EliminationPlan> usual_plan_, plan_;
  std::vector<int> unstable_;  // Variables whose steps have failed
  std::optional<SparseFactors<Scalar>> searched_;
  bool is_planned_ = false;  // The last factorisation
  std::size_t operations_ = 0;

  std::vector<Scalar> entries_;  // A step leaves the inverse of its pivot.
  std::vector<Scalar> pivots_, core_vector_;
  std::vector<double> row_sizes_;
  std::vector<int> core_swaps_;
  int sign_ = 1;
};

}  // namespace ddesem
