#include "pivoting_lu.hpp"

#include <algorithm>
#include <limits>
#include <memory>
#include <new>
#include <numeric>
#include <vector>

#include "ddesem/detail/linalg/sparse_factors.hpp"
#include "ddesem/detail/solvers/linear_solver.hpp"

namespace ddesem {
namespace {

// By natural indices. Entries at the same position add up.
struct EntryList {
  std::vector<MatrixPosition> positions;
  std::vector<double> values;
};

// Collective. The entries of all ranks.
EntryList gather_entries(const Jacobian& jacobian) {
  const Layout& layout = jacobian.layout();
  EntryList own;
  jacobian.for_each_entry([&](std::size_t row, std::size_t column, std::span<const double> run) {
    for (std::size_t i = 0; i < run.size(); ++i) {
      if (run[i] == 0) continue;
      own.positions.push_back({static_cast<int>(row), static_cast<int>(column + i)});
      own.values.push_back(run[i]);
    }
  });
  // MPI and SparseFactors count in int, and PivotingLu adds a row.
  const double total = layout.sum(static_cast<double>(own.values.size()));
  if (total + static_cast<double>(layout.global_size()) >= std::numeric_limits<int>::max()) {
    throw std::bad_alloc();
  }
  if (layout.ranks() == 1) return own;

  const int count = static_cast<int>(own.values.size());
  std::vector<int> counts(layout.ranks());
  std::vector<int> starts(layout.ranks());
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, layout.group());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  EntryList all;
  all.positions.resize(static_cast<std::size_t>(total));
  all.values.resize(all.positions.size());
  MPI_Allgatherv(own.positions.data(), count, MPI_2INT, all.positions.data(), counts.data(),
                 starts.data(), MPI_2INT, layout.group());
  MPI_Allgatherv(own.values.data(), count, MPI_DOUBLE, all.values.data(), counts.data(),
                 starts.data(), MPI_DOUBLE, layout.group());
  return all;
}

// A block is one component on one interval. The pattern of J^T J holds the fill of every choice of
// pivots, so the blocks are ordered by nested dissection of that. The extras, which are dense, are
// left out.
std::vector<PetscInt> dissect_blocks(const Layout& layout,
                                     std::span<const MatrixPosition> positions) {
  const int m = layout.degree();
  const auto blocks = static_cast<PetscInt>((layout.global_size() - layout.extras()) / m);
  std::vector<std::vector<PetscInt>> rows(blocks);
  for (PetscInt block = 0; block < blocks; ++block) rows[block].push_back(block);
  for (const auto [row, column] : positions) {
    if (row / m >= blocks || column / m >= blocks) continue;
    if (rows[row / m].back() != column / m) rows[row / m].push_back(column / m);
  }
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  for (std::vector<PetscInt>& row : rows) {
    std::sort(row.begin(), row.end());
    columns.insert(columns.end(), row.begin(), std::unique(row.begin(), row.end()));
    starts.push_back(static_cast<PetscInt>(columns.size()));
  }
  std::vector<double> ones(columns.size(), 1.0);

  PetscHandle<Mat, MatDestroy> pattern;
  PetscHandle<Mat, MatDestroy> product;
  PetscHandle<IS, ISDestroy> row_order;
  PetscHandle<IS, ISDestroy> column_order;
  DDESEM_PETSC(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, blocks, blocks, starts.data(),
                                         columns.data(), ones.data(), pattern.out()));
  DDESEM_PETSC(
      MatTransposeMatMult(pattern, pattern, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
  DDESEM_PETSC(MatGetOrdering(product, MATORDERINGND, row_order.out(), column_order.out()));
  const PetscInt* indices = nullptr;
  DDESEM_PETSC(ISGetIndices(column_order, &indices));
  std::vector<PetscInt> order(indices, indices + blocks);
  DDESEM_PETSC(ISRestoreIndices(column_order, &indices));
  return order;
}

// The columns in the order of their elimination.
std::vector<int> order_columns(const Layout& layout, std::span<const MatrixPosition> positions) {
  std::vector<int> order;
  for (const PetscInt block : dissect_blocks(layout, positions)) {
    for (int i = 0; i < layout.degree(); ++i) {
      order.push_back(static_cast<int>(block) * layout.degree() + i);
    }
  }
  while (order.size() < layout.global_size()) order.push_back(static_cast<int>(order.size()));
  return order;
}

class PivotingLu {
 public:
  // SparseFactors eliminates in the reverse of a breadth-first search from unknown 0, which would
  // fill the band between the present and the delayed values. So the matrix gets a new unknown 0,
  // whose row leads that search to all the others in our order.
  bool factor(const Jacobian& jacobian) {
    layout_ = jacobian.layout();
    EntryList entries = gather_entries(jacobian);
    const std::vector<int> order = order_columns(layout_, entries.positions);
    for (MatrixPosition& position : entries.positions) {
      position = {position.row + 1, position.column + 1};
    }
    entries.positions.push_back({0, 0});
    entries.values.push_back(1);
    for (std::size_t i = order.size(); i-- > 0;) entries.positions.push_back({0, order[i] + 1});
    entries.values.resize(entries.positions.size(), 0.0);
    whole_.resize(order.size() + 1);
    factors_ = SparseFactors<double>(static_cast<int>(whole_.size()), entries.positions);
    return factors_.factor(entries.values);
  }

  void solve(const double* rhs, double* x, Transpose transpose) {
    const std::size_t all = layout_.all_points();
    whole_[0] = 0;
    double* natural = &whole_[1];
    layout_.gather(rhs, natural, all, natural + all * layout_.components());
    if (transpose == Transpose::yes) {
      factors_.solve_transposed(whole_);
    } else {
      factors_.solve(whole_);
    }
    for (std::size_t i = 0; i < layout_.size(); ++i) x[i] = natural[layout_.natural(i)];
  }

 private:
  Layout layout_;
  SparseFactors<double> factors_;
  std::vector<double> whole_;
};

template <Transpose transpose>
PetscErrorCode apply_pivoting_lu(PC preconditioner, Vec in, Vec out) {
  PivotingLu* lu = nullptr;
  PetscCall(PCShellGetContext(preconditioner, &lu));
  return CallbackGuard().run([&] {
    with_arrays(in, out, [&](const double* rhs, double* x) { lu->solve(rhs, x, transpose); });
  });
}

PetscErrorCode destroy_pivoting_lu(PC preconditioner) {
  PivotingLu* lu = nullptr;
  PetscCall(PCShellGetContext(preconditioner, &lu));
  const std::unique_ptr<PivotingLu> owner(lu);
  return PETSC_SUCCESS;
}

}  // namespace

bool install_pivoting_lu(PC preconditioner, const Jacobian& jacobian) {
  auto lu = std::make_unique<PivotingLu>();
  const bool is_regular = lu->factor(jacobian);
  DDESEM_PETSC(PCSetType(preconditioner, PCSHELL));
  DDESEM_PETSC(PCShellSetName(preconditioner, "LU with partial pivoting"));
  DDESEM_PETSC(PCShellSetApply(preconditioner, apply_pivoting_lu<Transpose::no>));
  DDESEM_PETSC(PCShellSetApplyTranspose(preconditioner, apply_pivoting_lu<Transpose::yes>));
  DDESEM_PETSC(PCShellSetDestroy(preconditioner, destroy_pivoting_lu));
  DDESEM_PETSC(PCShellSetContext(preconditioner, lu.release()));
  return jacobian.layout().maximum(is_regular ? 0.0 : 1.0) == 0;
}

}  // namespace ddesem
