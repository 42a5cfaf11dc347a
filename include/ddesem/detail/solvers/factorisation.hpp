// Direct solvers for the Jacobian.
#pragma once

#include <petscpc.h>

#include <string>
#include <vector>

#include "ddesem/detail/collocation/jacobian.hpp"
#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/detail/parallel/petsc.hpp"

namespace ddesem {

using lapack::Transpose;

/// An LU factorisation: dense through LAPACK, repeated on every rank of the group, or sparse and
/// distributed through PETSc. All functions are collective.
class Factorisation {
 public:
  /// PETSc options with this prefix configure the sparse one.
  explicit Factorisation(std::string prefix) : prefix_(std::move(prefix)) {}

  /// Both return false if the matrix is singular.
  bool factor_dense(const Jacobian& jacobian);
  bool factor_sparse(const Jacobian& jacobian);

  void solve(const double* rhs, double* x, Transpose transpose) const;

  /// The sign of the determinant; 0 for sparse factors, of which PETSc does not tell it.
  int determinant_sign() const;

 private:
  void assemble_sparse(const Jacobian& jacobian);

  std::string prefix_;
  Layout layout_;
  bool dense_ = true;
  std::vector<double> lu_;
  std::vector<int> pivots_;
  mutable std::vector<double> whole_;
  PetscHandle<Mat, MatDestroy> matrix_;
  PetscHandle<PC, PCDestroy> factors_;
  PetscHandle<Vec, VecDestroy> in_, out_;
};

/// A vector with this layout and no storage of its own, to put arrays into.
PetscHandle<Vec, VecDestroy> make_vector_view(const Layout& layout);

/// Lets such a vector stand for an array while this object lives.
class PlacedArray {
 public:
  PlacedArray(Vec vector, const double* array) : vector_(vector) {
    DDESEM_PETSC(VecPlaceArray(vector, array));
  }
  ~PlacedArray() { static_cast<void>(VecResetArray(vector_)); }
  PlacedArray(const PlacedArray&) = delete;
  PlacedArray& operator=(const PlacedArray&) = delete;

 private:
  Vec vector_;
};

}  // namespace ddesem
