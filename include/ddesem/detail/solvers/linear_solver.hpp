// Solves with the Jacobian through a PETSc KSP, by the cheapest method that works.
#pragma once

#include <petscksp.h>

#include <exception>
#include <optional>
#include <string>

#include "ddesem/detail/solvers/component_factors.hpp"
#include "ddesem/detail/solvers/linear_method.hpp"
#include "ddesem/detail/solvers/marching.hpp"
#include "ddesem/detail/solvers/two_grid.hpp"

namespace ddesem {

/// An exception cannot pass through PETSc's C code, so a callback leaves it here.
class CallbackGuard {
 public:
  template <class Function>
  PetscErrorCode run(const Function& function) noexcept {
    try {
      function();
      return PETSC_SUCCESS;
    } catch (...) {
      if (!caught_) caught_ = std::current_exception();
      return PETSC_ERR_LIB;
    }
  }

  /// As `check_petsc`, for a call that runs callbacks.
  void check(PetscErrorCode code, const char* call) {
    if (caught_) std::rethrow_exception(std::exchange(caught_, nullptr));
    check_petsc(code, call);
  }

 private:
  std::exception_ptr caught_;
};

/// Calls function(entries of `in`, entries of `out`).
template <class Function>
void with_arrays(Vec in, Vec out, const Function& function) {
  const double* from = nullptr;
  double* to = nullptr;
  DDESEM_PETSC(VecGetArrayRead(in, &from));
  DDESEM_PETSC(VecGetArray(out, &to));
  function(from, to);
  DDESEM_PETSC(VecRestoreArray(out, &to));
  DDESEM_PETSC(VecRestoreArrayRead(in, &from));
}

/// All functions are collective.
class LinearSolver {
 public:
  enum class Kind { dense, two_grid, sparse, marching, components };

  /// PETSc options with `prefix` apply. If they name a `-pc_type`, that preconditioner gets the
  /// Jacobian as a sparse matrix.
  LinearSolver(LinearMethod method, std::string prefix);
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;

  /// Chooses the method for a new problem. `problem` and `functional` must outlive its solves.
  /// Returns true if `matrix()` is a new object. It may be padded with zeros, and `ksp()` changes
  /// with the method.
  bool begin(const Problem& problem, const Functional<double>& functional, const Layout& layout);

  /// Assembles the Jacobian where the functional now is, and factors or preconditions it.
  void update();

  /// Moves on to a finer coarse mesh or to marching, and in the end to LU. False if it is at LU
  /// already.
  bool strengthen();

  /// x = J^-1 rhs or J^-T rhs, to a relative `tolerance`, strengthening the method as needed.
  /// Returns false if the Jacobian is singular.
  bool solve(const double* rhs, double* x, Transpose transpose, double tolerance);

  /// An approximation of that x, which is exact if the method is direct, and close with marching.
  void apply_preconditioner(const double* r, double* x, Transpose transpose) const;

  /// Moves from marching to LU by components, if that is cheaper for so many solves with the
  /// present Jacobian.
  void expect_solves(int count);

  /// Makes the KSP ready for the solves of Newton's method.
  void use_newton_tolerance();

  /// The sign of det J, or of its coarse approximation; 0 if it is not known. It is the same on all
  /// meshes of even degree that resolve the problem.
  int determinant_sign() const;

  const Jacobian& jacobian() const { return jacobian_; }
  Kind kind() const { return kind_; }
  bool has_fallen_back() const { return strengthened_ > 0 && is_factored(); }
  /// The iterations of marching since `begin` that the KSP has not counted.
  int inner_iterations() const { return inner_iterations_; }
  KSP ksp() const { return ksp_; }
  Mat matrix() const { return matrix_; }
  CallbackGuard& guard() { return guard_; }

  /// Reads the options again after a SNES has had its turn with them.
  void install_preconditioner();

 private:
  Kind direct_kind() const;
  bool is_factored() const { return kind_ == Kind::dense || kind_ == Kind::sparse; }
  Kind first_kind() const;
  bool coarse_mesh_pays() const;
  void create_objects();
  void create_ksp();
  void set_krylov_method();
  void precondition();
  bool factor_components();
  void apply_or_fall_back(const double* r, double* x, Transpose transpose, ResidualBound bound);

  template <Transpose transpose>
  static PetscErrorCode multiply_callback(Mat matrix, Vec in, Vec out);
  template <Transpose transpose>
  static PetscErrorCode apply_callback(PC preconditioner, Vec in, Vec out);

  LinearMethod method_;
  std::string prefix_;
  bool user_preconditioner_ = false;
  const Problem* problem_ = nullptr;
  const Functional<double>* functional_ = nullptr;
  Layout layout_;
  Kind kind_ = Kind::dense;
  std::optional<bool> iterative_;  // What the KSP is set up for.
  int coarse_intervals_ = 0;
  int strengthened_ = 0;
  int inner_iterations_ = 0;
  bool usable_ = false;
  double newton_tolerance_ = 0;
  double newton_floor_ = 0;

  Jacobian jacobian_;
  Factorisation factors_;
  TwoGrid two_grid_;
  Marching marching_;
  ComponentFactors components_;
  bool may_factor_components_ = false;
  CallbackGuard guard_;
  PetscHandle<Mat, MatDestroy> matrix_;
  PetscHandle<KSP, KSPDestroy> ksp_;
  PetscHandle<Vec, VecDestroy> in_, out_;
  PetscHandle<KSP, KSPDestroy> other_ksp_;  // Direct if `ksp_` is iterative, and the reverse.
};

}  // namespace ddesem
