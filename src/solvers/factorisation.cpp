#include "ddesem/detail/solvers/factorisation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <new>
#include <string>
#include <string_view>

#include "ddesem/detail/linalg/vectors.hpp"
#include "finite_vectors.hpp"
#include "padding.hpp"
#include "pivoting_lu.hpp"
#include "small_lu.hpp"

namespace ddesem {
namespace {

// The first package that this PETSc has for such a matrix, or else PETSc itself.
MatSolverType choose_package(Mat matrix, const Layout& layout) {
  const bool small = layout.ranks() == 1 && layout.all_points() <= 1500;
  const std::array<MatSolverType, 6> packages{small ? MATSOLVERKLU : MATSOLVERMUMPS,
                                              MATSOLVERMUMPS,
                                              MATSOLVERUMFPACK,
                                              MATSOLVERSUPERLU_DIST,
                                              MATSOLVERSUPERLU,
                                              MATSOLVERKLU};
  for (const MatSolverType package : packages) {
    PetscBool available = PETSC_FALSE;
    DDESEM_PETSC(MatGetFactorAvailable(matrix, package, MAT_FACTOR_LU, &available));
    if (available == PETSC_TRUE) return package;
  }
  return MATSOLVERPETSC;
}

std::string option_or(const std::string& prefix, const char* name, const char* otherwise) {
  std::array<char, PETSC_MAX_PATH_LEN> value{};
  DDESEM_PETSC(
      PetscOptionsGetString(nullptr, prefix.c_str(), name, value.data(), value.size(), nullptr));
  return value[0] != '\0' ? value.data() : otherwise;
}

void configure_package([[maybe_unused]] PC factors, [[maybe_unused]] std::string_view package) {
#ifdef PETSC_HAVE_MUMPS
  if (package != MATSOLVERMUMPS) return;
  Mat factor = nullptr;
  DDESEM_PETSC(PCFactorSetUpMatSolverType(factors));
  DDESEM_PETSC(PCFactorGetMatrix(factors, &factor));
  // QAMD copes with the dense row of a phase condition, and unlike Scotch it is not random.
  DDESEM_PETSC(MatMumpsSetIcntl(factor, 7, 6));
  DDESEM_PETSC(MatMumpsSetIcntl(factor, 14, 100));  // Per cent of extra room for pivoting.
#endif
}

// Collective.
bool has_finite_entries(const Jacobian& jacobian) {
  bool finite = true;
  jacobian.for_each_entry([&](std::size_t, std::size_t, std::span<const double> entries) {
    for (const double entry : entries) finite = finite && std::isfinite(entry);
  });
  return jacobian.layout().maximum(finite ? 0.0 : 1.0) == 0;
}

// Rows in PETSc's order, as lists of (column, entry) in which a column may come more than once.
using SparseRows = std::vector<std::vector<std::pair<PetscInt, double>>>;

SparseRows collect_rows(const Jacobian& jacobian) {
  const Layout& layout = jacobian.layout();
  const std::size_t size = layout.global_size();
  const std::size_t first_extra = size - layout.extras();
  SparseRows rows(layout.size());
  const auto add = [&](std::size_t row, std::size_t column, std::span<const double> entries) {
    auto& list = rows[layout.owner(row).local];
    for (const double entry : entries) {
      const auto [rank, local] = layout.owner(column++);
      if (entry == 0) continue;
      list.emplace_back(layout.first_point(rank) * layout.components() + local, entry);
    }
  };
  // Every rank has a piece of the conditions, whose rows belong to the last.
  std::vector<double> conditions(layout.extras() * size);
  jacobian.for_each_entry(
      [&](std::size_t row, std::size_t column, std::span<const double> entries) {
        if (row < first_extra) return add(row, column, entries);
        std::copy(entries.begin(), entries.end(),
                  conditions.data() + (row - first_extra) * size + column);
      });
  layout.sum(conditions);
  for (std::size_t e = 0; layout.has_extras() && e < layout.extras(); ++e) {
    add(first_extra + e, 0, {&conditions[e * size], size});
  }
  return rows;
}

}  // namespace

PetscHandle<Vec, VecDestroy> make_vector_view(MPI_Comm group, PetscInt size, PetscInt all) {
  PetscHandle<Vec, VecDestroy> view;
  int ranks = 0;
  MPI_Comm_size(group, &ranks);
  if (ranks == 1) {
    DDESEM_PETSC(VecCreateSeqWithArray(group, 1, size, nullptr, view.out()));
  } else {
    DDESEM_PETSC(VecCreateMPIWithArray(group, 1, size, all, nullptr, view.out()));
  }
  return view;
}

PetscHandle<Vec, VecDestroy> make_vector_view(const Layout& layout) {
  return make_vector_view(layout.group(), static_cast<PetscInt>(layout.size()),
                          static_cast<PetscInt>(layout.global_size()));
}

// LAPACK reads by columns and `small_lu` by rows. Both get the transpose, so that the choice of
// pivots does not depend on the sizes of the equations.
bool Factorisation::factor_dense(const Jacobian& jacobian) {
  layout_ = jacobian.layout();
  dense_ = true;
  const std::size_t size = layout_.global_size();
  const bool is_small = size <= small_lu::largest;
  const std::size_t n = is_small ? small_lu::padded(size) : size;
  lu_.assign(n * n, 0.0);
  pivots_.resize(n);
  jacobian.for_each_entry(
      [this, is_small](std::size_t row, std::size_t column, std::span<const double> entries) {
        const std::size_t stride = pivots_.size();
        if (is_small) {
          double* out = lu_.data() + column * stride + row;
          for (std::size_t i = 0; i < entries.size(); ++i) out[i * stride] += entries[i];
        } else {
          double* out = lu_.data() + row * stride + column;
          for (const double entry : entries) *out++ += entry;
        }
      });
  layout_.sum(lu_);
  for (std::size_t i = size; i < n; ++i) lu_[i * (n + 1)] = 1;
  return is_small ? small_lu::factor(n, lu_.data(), pivots_.data())
                  : lapack::factor(static_cast<int>(n), lu_.data(), pivots_.data());
}

int Factorisation::determinant_sign() const {
  if (!dense_) return 0;
  return lapack::determinant_sign(static_cast<int>(pivots_.size()), lu_.data(), pivots_.data());
}

void Factorisation::assemble_sparse(const Jacobian& jacobian) {
  SparseRows rows = collect_rows(jacobian);
  const auto first_row = static_cast<PetscInt>(layout_.first_point() * layout_.components());
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  std::vector<double> entries;
  for (auto& row : rows) {
    // Some packages insist on a stored diagonal.
    row.emplace_back(first_row + static_cast<PetscInt>(starts.size()) - 1, 0.0);
    std::sort(row.begin(), row.end(), [](auto a, auto b) { return a.first < b.first; });
    for (const auto& [column, entry] : row) {
      if (columns.size() > starts.back() && columns.back() == column) {
        entries.back() += entry;
      } else {
        columns.push_back(column);
        entries.push_back(entry);
      }
    }
    if (columns.size() > PETSC_MAX_INT) throw std::bad_alloc();
    starts.push_back(static_cast<PetscInt>(columns.size()));
    row = SparseRows::value_type();
  }
  // The pattern moves with the period and the state, so each Jacobian gets a new matrix.
  const auto size = static_cast<PetscInt>(layout_.size());
  DDESEM_PETSC(MatCreate(layout_.group(), matrix_.out()));
  DDESEM_PETSC(MatSetSizes(matrix_, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  DDESEM_PETSC(MatSetOptionsPrefix(matrix_, prefix_.c_str()));
  DDESEM_PETSC(MatSetType(matrix_, MATAIJ));
  DDESEM_PETSC(
      MatSeqAIJSetPreallocationCSR(matrix_, starts.data(), columns.data(), entries.data()));
  DDESEM_PETSC(
      MatMPIAIJSetPreallocationCSR(matrix_, starts.data(), columns.data(), entries.data()));
}

bool Factorisation::factor_sparse(const Jacobian& jacobian) {
  layout_ = jacobian.layout();
  dense_ = false;
  factors_.reset();
  if (!has_finite_entries(jacobian)) return false;
  assemble_sparse(jacobian);
  in_ = make_vector_view(layout_);
  out_ = make_vector_view(layout_);
  DDESEM_PETSC(PCCreate(layout_.group(), factors_.out()));
  DDESEM_PETSC(PCSetOptionsPrefix(factors_, prefix_.c_str()));
  DDESEM_PETSC(PCSetOperators(factors_, matrix_, matrix_));
  // The options are read here, since PETSc refuses its own LU on several ranks as it reads them.
  const bool is_lu = option_or(prefix_, "-pc_type", PCLU) == PCLU;
  const std::string package =
      option_or(prefix_, "-pc_factor_mat_solver_type", choose_package(matrix_, layout_));
  if (is_lu && package == MATSOLVERPETSC) return install_pivoting_lu(factors_, jacobian);
  DDESEM_PETSC(PCSetType(factors_, PCLU));
  DDESEM_PETSC(PCFactorSetMatSolverType(factors_, package.c_str()));
  DDESEM_PETSC(PCSetFromOptions(factors_));
  if (is_lu) configure_package(factors_, package);
  DDESEM_PETSC(PCSetUp(factors_));
  PCFailedReason reason = PC_NOERROR;
  DDESEM_PETSC(PCGetFailedReason(factors_, &reason));
  const double failed = layout_.maximum(reason == PC_NOERROR ? 0.0 : 1.0);
  return failed == 0;
}

void Factorisation::solve(const double* rhs, double* x, Transpose transpose) const {
  if (!dense_) {
    if (!is_finite_everywhere(layout_, rhs)) {
      std::fill_n(x, layout_.size(), NAN);
      return;
    }
    const PlacedArray in(in_, rhs);
    const PlacedArray out(out_, x);
    DDESEM_PETSC((transpose == Transpose::yes ? PCApplyTranspose : PCApply)(factors_, in_, out_));
    return;
  }
  const std::size_t all = layout_.all_points();
  const std::size_t n = pivots_.size();
  whole_.assign(n, 0.0);
  double* extras = whole_.data() + all * layout_.components();
  layout_.gather(rhs, whole_.data(), all, extras);
  const Transpose of_factors = transpose == Transpose::yes ? Transpose::no : Transpose::yes;
  if (layout_.global_size() <= small_lu::largest) {
    small_lu::solve(n, lu_.data(), pivots_.data(), whole_.data(), of_factors);
  } else {
    lapack::solve(static_cast<int>(n), lu_.data(), pivots_.data(), whole_.data(), of_factors);
  }
  for (int k = 0; k < layout_.components(); ++k) {
    x = std::copy_n(whole_.data() + k * all + layout_.first_point(), layout_.points(), x);
  }
  if (layout_.has_extras()) std::copy_n(extras, layout_.extras(), x);
}

}  // namespace ddesem
