#include "ddesem/detail/solvers/linear_solver.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/solvers/method_choice.hpp"
#include "finite_vectors.hpp"
#include "padding.hpp"

namespace ddesem {
namespace {

// Where sparse LU overtakes dense LU.
constexpr std::size_t largest_dense_direct_system = 600;
// Windows fill the matrix, so that sparse LU has nothing to gain.
constexpr std::size_t largest_dense_window_system = 12000;

// Newton's steps need this accuracy, and none below the rounding error of unknowns of size 1.
constexpr ResidualBound step_bound{1e-7, 1e-17};

// Each variable of a weakly coupled chain has a multiplier near 1, and costs GMRES an iteration or
// two. After this many, marching gives way to LU by components if that is cheap.
constexpr int impatient_iterations = 60;
// Rounding errors excite all those multipliers, so there a sweep need only close up to rounding.
constexpr double chain_rounding = math::epsilon<double>;
// For each unknown, a sweep takes as long as this many products of that LU, times the degree.
constexpr double sweep_products = 20;

constexpr int most_gmres_iterations = 24;
constexpr int most_coarse_refinements = 4;

SystemSize system_size(const Layout& layout) {
  return {layout.all_points(), layout.degree(), layout.components(), layout.extras()};
}

std::size_t padded_global_size(const Layout& layout) {
  return layout.global_size() + padded_size(layout) - layout.size();
}

bool can_share_objects(const Layout& a, const Layout& b) {
  return a.group() == b.group() && (a.ranks() == 1 ? padded_size(a) == padded_size(b) : a == b);
}

// Lets `in` and `out` stand for the two arrays, or for padded copies of them, during a call.
template <class Function>
void with_vectors(const Layout& layout, Vec in, const double* from, Vec out, double* to,
                  const Function& function) {
  const std::size_t length = padded_size(layout);
  const bool is_padded = length > layout.size();
  std::vector<double> copies(is_padded ? 2 * length : 0);
  if (is_padded) std::copy_n(from, layout.size(), copies.data());
  const PlacedArray placed_in(in, is_padded ? copies.data() : from);
  const PlacedArray placed_out(out, is_padded ? &copies[length] : to);
  function();
  if (is_padded) std::copy_n(&copies[length], layout.size(), to);
}

bool has_many_variables(const Layout& layout) {
  return layout.components() > impatient_iterations / 2;
}

}  // namespace

LinearSolver::LinearSolver(LinearMethod method, std::string prefix)
    : method_(method), prefix_(std::move(prefix)), factors_(prefix_), two_grid_(prefix_) {
  PetscBool given = PETSC_FALSE;
  DDESEM_PETSC(PetscOptionsHasName(nullptr, prefix_.c_str(), "-pc_type", &given));
  user_preconditioner_ = given == PETSC_TRUE;
}

LinearSolver::Kind LinearSolver::direct_kind() const {
  const bool windows = problem_->model->windows().outer != nullptr;
  const std::size_t limit = windows ? largest_dense_window_system : largest_dense_direct_system;
  return layout_.global_size() <= limit && !user_preconditioner_ ? Kind::dense : Kind::sparse;
}

bool LinearSolver::coarse_mesh_pays() const {
  const SystemSize size = system_size(layout_);
  return is_coarse_mesh_small(size, coarse_intervals_) &&
         (method_ == LinearMethod::twogrid || is_coarse_problem_cheap(size, coarse_intervals_));
}

LinearSolver::Kind LinearSolver::first_kind() const {
  if (user_preconditioner_ || method_ == LinearMethod::direct) return direct_kind();
  if (method_ == LinearMethod::twogrid) return Kind::two_grid;
  if (starts_by_marching(*problem_->model, system_size(layout_), problem_->scales.stiffness)) {
    return Kind::marching;
  }
  return layout_.global_size() <= largest_dense_system ? Kind::dense : Kind::two_grid;
}

bool LinearSolver::begin(const Problem& problem, const Functional<double>& functional,
                         const Layout& layout) {
  const bool is_new = !can_share_objects(layout, layout_) || strengthened_ > 0;
  problem_ = &problem;
  functional_ = &functional;
  layout_ = layout;
  strengthened_ = 0;
  coarse_intervals_ = first_coarse_intervals(system_size(layout), problem.scales.stiffness);
  inner_iterations_ = 0;
  kind_ = first_kind();
  may_factor_components_ = layout.ranks() == 1 && has_many_variables(layout);
  if (is_new) create_objects();
  set_krylov_method();
  return is_new;
}

void LinearSolver::create_objects() {
  const auto size = static_cast<PetscInt>(padded_size(layout_));
  const auto all = static_cast<PetscInt>(padded_global_size(layout_));
  DDESEM_PETSC(MatCreateShell(layout_.group(), size, size, all, all, this, matrix_.out()));
  DDESEM_PETSC(MatShellSetOperation(
      matrix_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply_callback<Transpose::no>)));
  DDESEM_PETSC(
      MatShellSetOperation(matrix_, MATOP_MULT_TRANSPOSE,
                           reinterpret_cast<void (*)()>(multiply_callback<Transpose::yes>)));
  ksp_.reset();
  other_ksp_.reset();
  in_ = make_vector_view(layout_.group(), size, all);
  out_ = make_vector_view(layout_.group(), size, all);
  iterative_.reset();
}

// Changing the type of a KSP would cost as much as a small solve.
void LinearSolver::set_krylov_method() {
  const bool iterative = kind_ == Kind::two_grid || user_preconditioner_;
  if (iterative_ == iterative) return;
  iterative_ = iterative;
  std::swap(ksp_, other_ksp_);
  if (ksp_.object() == nullptr) create_ksp();
}

void LinearSolver::create_ksp() {
  DDESEM_PETSC(KSPCreate(layout_.group(), ksp_.out()));
  DDESEM_PETSC(KSPSetOptionsPrefix(ksp_, prefix_.c_str()));
  DDESEM_PETSC(KSPSetOperators(ksp_, matrix_, matrix_));
  // With the preconditioner on the left, GMRES measures about the error of the solution.
  const double rounding =
      step_bound.absolute * std::sqrt(static_cast<double>(padded_global_size(layout_)));
  DDESEM_PETSC(KSPSetType(ksp_, *iterative_ ? KSPGMRES : KSPPREONLY));
  DDESEM_PETSC(KSPSetTolerances(ksp_, step_bound.relative, rounding, PETSC_DEFAULT,
                                user_preconditioner_ ? 1000 : most_gmres_iterations));
  PC preconditioner = nullptr;
  DDESEM_PETSC(KSPGetPC(ksp_, &preconditioner));
  DDESEM_PETSC(PCSetType(preconditioner, PCSHELL));
  DDESEM_PETSC(KSPSetFromOptions(ksp_));
  DDESEM_PETSC(KSPGetTolerances(ksp_, &newton_tolerance_, &newton_floor_, nullptr, nullptr));
  install_preconditioner();
}

void LinearSolver::install_preconditioner() {
  PC preconditioner = nullptr;
  DDESEM_PETSC(KSPGetPC(ksp_, &preconditioner));
  DDESEM_PETSC(PCSetType(preconditioner, PCSHELL));
  DDESEM_PETSC(PCShellSetContext(preconditioner, this));
  DDESEM_PETSC(PCShellSetApply(preconditioner, apply_callback<Transpose::no>));
  DDESEM_PETSC(PCShellSetApplyTranspose(preconditioner, apply_callback<Transpose::yes>));
  DDESEM_PETSC(
      PCShellSetName(preconditioner, kind_ == Kind::two_grid ? "two-grid" : "LU or marching"));
}

void LinearSolver::update() {
  jacobian_.assemble(*problem_, *functional_, layout_);
  precondition();
}

// It may cost as much as GMRES does before it gives up.
bool LinearSolver::factor_components() {
  const double budget =
      std::pow(Marching::most_iterations, 2) * static_cast<double>(layout_.size());
  may_factor_components_ = components_.factor(jacobian_, budget);
  kind_ = may_factor_components_ ? Kind::components : Kind::marching;
  return may_factor_components_;
}

// A solve with the factors reads about as much memory as one sweep for each interval.
void LinearSolver::expect_solves(int count) {
  if (kind_ != Kind::marching || !may_factor_components_) return;
  const double saved = marching_.iterations() - jacobian_.mesh().intervals;
  const double sweep = sweep_products * layout_.degree() * static_cast<double>(layout_.size());
  if (saved > 0 && components_.factor(jacobian_, count * saved * sweep)) kind_ = Kind::components;
}

void LinearSolver::precondition() {
  if (kind_ == Kind::components) usable_ = factor_components();
  if (kind_ == Kind::marching) {
    usable_ = marching_.assign(*problem_, *functional_, jacobian_);
    if (!usable_) strengthen();
  }
  if (kind_ == Kind::two_grid) {
    usable_ = two_grid_.assign(*problem_, *functional_, jacobian_, coarse_intervals_);
  } else if (is_factored()) {
    usable_ =
        kind_ == Kind::dense ? factors_.factor_dense(jacobian_) : factors_.factor_sparse(jacobian_);
  }
  // A failure of the last preconditioner would otherwise stick to this one.
  set_failure(ksp_, PC_NOERROR);
}

bool LinearSolver::strengthen() {
  if (is_factored()) return false;
  ++strengthened_;
  if (kind_ == Kind::two_grid) {
    coarse_intervals_ *= 3;
    if (strengthened_ <= most_coarse_refinements && coarse_mesh_pays()) return true;
  }
  const bool may_march = kind_ == Kind::two_grid && method_ == LinearMethod::automatic;
  kind_ = may_march ? Kind::marching : direct_kind();
  set_krylov_method();
  return true;
}

int LinearSolver::determinant_sign() const {
  if (kind_ == Kind::components) return components_.determinant_sign();
  if (kind_ == Kind::marching) return marching_.determinant_sign();
  return kind_ == Kind::two_grid ? two_grid_.determinant_sign() : factors_.determinant_sign();
}

void LinearSolver::use_newton_tolerance() {
  DDESEM_PETSC(
      KSPSetTolerances(ksp_, newton_tolerance_, newton_floor_, PETSC_DEFAULT, PETSC_DEFAULT));
}

bool LinearSolver::solve(const double* rhs, double* x, Transpose transpose, double tolerance) {
  if (*iterative_ && !is_finite_everywhere(layout_, rhs)) {
    std::fill_n(x, layout_.size(), NAN);
    return false;
  }
  while (*iterative_) {
    set_failure(ksp_, PC_NOERROR);
    DDESEM_PETSC(KSPSetTolerances(ksp_, tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    with_vectors(layout_, in_, rhs, out_, x, [&] {
      guard_.check((transpose == Transpose::yes ? KSPSolveTranspose : KSPSolve)(ksp_, in_, out_),
                   "KSPSolve");
    });
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    DDESEM_PETSC(KSPGetConvergedReason(ksp_, &reason));
    if (reason > 0 && !has_failed(ksp_)) return true;
    if (!strengthen()) return false;
    precondition();
  }
  apply_or_fall_back(rhs, x, transpose, {tolerance});
  return usable_;
}

void LinearSolver::apply_or_fall_back(const double* r, double* x, Transpose transpose,
                                      ResidualBound bound) {
  if (kind_ == Kind::marching) {
    if (has_many_variables(layout_) && bound.absolute > 0) bound.absolute = chain_rounding;
    const auto march = [&](int patience) {
      const bool converged = marching_.solve(r, x, transpose, bound, patience);
      inner_iterations_ += std::max(marching_.iterations() - 1, 0);
      return converged;
    };
    if (may_factor_components_ && march(impatient_iterations)) return;
    if (!may_factor_components_ || !factor_components()) {
      if (march(Marching::most_iterations)) return;
      strengthen();
      precondition();
    }
  }
  apply_preconditioner(r, x, transpose);
}

void LinearSolver::apply_preconditioner(const double* r, double* x, Transpose transpose) const {
  if (!usable_) {
    std::fill_n(x, layout_.size(), NAN);
  } else if (kind_ == Kind::two_grid) {
    two_grid_.apply(r, x, transpose);
  } else if (kind_ == Kind::marching) {
    marching_.solve(r, x, transpose, {step_bound.relative});
  } else if (kind_ == Kind::components) {
    components_.solve(r, x, transpose);
  } else {
    factors_.solve(r, x, transpose);
  }
}

template <Transpose transpose>
PetscErrorCode LinearSolver::multiply_callback(Mat matrix, Vec in, Vec out) {
  LinearSolver* self = nullptr;
  PetscCall(MatShellGetContext(matrix, &self));
  return self->guard_.run([&] {
    with_padded_arrays(self->layout_, in, out, [&](const double* x, double* y) {
      if constexpr (transpose == Transpose::yes) {
        self->jacobian_.multiply_transposed(x, y);
      } else {
        self->jacobian_.multiply(x, y);
      }
      if (clear_unless_finite(self->layout_, y)) set_failure(self->ksp_, PC_SUBPC_ERROR);
    });
  });
}

template <Transpose transpose>
PetscErrorCode LinearSolver::apply_callback(PC preconditioner, Vec in, Vec out) {
  LinearSolver* self = nullptr;
  PetscCall(PCShellGetContext(preconditioner, &self));
  return self->guard_.run([&] {
    with_padded_arrays(self->layout_, in, out, [&](const double* r, double* x) {
      self->apply_or_fall_back(r, x, transpose, {self->newton_tolerance_, step_bound.absolute});
      if (clear_unless_finite(self->layout_, x)) set_failure(self->ksp_, PC_SUBPC_ERROR);
    });
  });
}

}  // namespace ddesem
