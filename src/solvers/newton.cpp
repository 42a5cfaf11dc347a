#include "ddesem/detail/solvers/newton.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"
#include "finite_vectors.hpp"
#include "padding.hpp"

namespace ddesem {
namespace {

// Convergence is judged by the steps that the line search reports. With another method no step
// would be seen, and every correction would count as a failure.
void require_line_search(SNES snes, const std::string& prefix) {
  SNESType type = nullptr;
  DDESEM_PETSC(SNESGetType(snes, &type));
  if (std::string_view(type) == SNESNEWTONLS) return;
  throw RunError("-" + prefix + "snes_type " + type + " cannot be used: ddesem works only with " +
                 SNESNEWTONLS "; leave the option out");
}

}  // namespace

std::string describe(const NewtonReport& report) {
  if (!report.failure.empty()) return report.failure;
  switch (report.outcome) {
    case NewtonReport::Outcome::singular:
      return "the Jacobian is singular";
    case NewtonReport::Outcome::not_finite:
      return "the right-hand side is not finite";
    case NewtonReport::Outcome::not_converged:
      return "Newton's method did not converge";
    default:
      return "Newton's method converged to a period that is not positive";
  }
}

Newton::Newton(MPI_Comm group, LinearMethod method, std::string prefix, std::function<void()> poll)
    : group_(group), prefix_(std::move(prefix)), poll_(std::move(poll)), linear_(method, prefix_) {}

void Newton::create_objects() {
  const auto residual = [](SNES snes, Vec x, Vec f, void* context) {
    auto& self = *static_cast<Newton*>(context);
    return self.linear_.guard().run([&] {
      with_padded_arrays(self.layout_, x, f, [&](const double* in, double* out) {
        self.evaluate_residual(in, out);
        if (std::isfinite(self.scaled_residual_)) return;
        std::fill_n(out, self.layout_.size(), 0.0);
        DDESEM_PETSC(SNESSetFunctionDomainError(snes));
      });
    });
  };
  // SNES asks for the Jacobian where it last asked for the residual.
  const auto jacobian = [](SNES, Vec, Mat, Mat, void* context) {
    auto& self = *static_cast<Newton*>(context);
    return self.linear_.guard().run([&] {
      if (self.poll_) self.poll_();
      self.linear_.update();
    });
  };
  const auto before_step = [](SNESLineSearch, Vec, Vec step, PetscBool* changed, void* context) {
    auto& self = *static_cast<Newton*>(context);
    *changed = PETSC_TRUE;
    return self.linear_.guard().run([&] { self.limit_step(step); });
  };
  const auto test = [](SNES, PetscInt, PetscReal, PetscReal, PetscReal, SNESConvergedReason* reason,
                       void* context) -> PetscErrorCode {
    auto& self = *static_cast<Newton*>(context);
    self.residuals_.push_back(self.scaled_residual_);
    *reason = self.judge();
    return PETSC_SUCCESS;
  };

  DDESEM_PETSC(SNESCreate(group_, snes_.out()));
  DDESEM_PETSC(SNESSetKSP(snes_, linear_.ksp()));
  DDESEM_PETSC(SNESSetOptionsPrefix(snes_, prefix_.c_str()));
  DDESEM_PETSC(SNESSetType(snes_, SNESNEWTONLS));
  DDESEM_PETSC(MatCreateVecs(linear_.matrix(), unknowns_.out(), nullptr));
  DDESEM_PETSC(SNESSetFunction(snes_, nullptr, residual, this));
  DDESEM_PETSC(SNESSetJacobian(snes_, linear_.matrix(), linear_.matrix(), jacobian, this));
  SNESLineSearch search = nullptr;
  DDESEM_PETSC(SNESGetLineSearch(snes_, &search));
  DDESEM_PETSC(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
  DDESEM_PETSC(SNESLineSearchSetPreCheck(search, before_step, this));
  DDESEM_PETSC(SNESSetTolerances(snes_, PETSC_DEFAULT, PETSC_DEFAULT, 0, 1000, PETSC_DEFAULT));
  DDESEM_PETSC(SNESSetFromOptions(snes_));
  require_line_search(snes_, prefix_);
  // Whatever the options say, convergence is judged here.
  DDESEM_PETSC(SNESSetConvergenceTest(snes_, test, this, nullptr));
  linear_.install_preconditioner();
}

void Newton::write_unknowns(double* x) const {
  const Scales& scales = problem_->scales;
  for (int k = 0; k < layout_.components(); ++k, x += layout_.points()) {
    set_multiple(layout_.points(), 1 / scales.value[k],
                 orbit_->profile.component(k).data() + layout_.first_point(), x);
  }
  if (!layout_.has_extras()) return;
  x[0] = orbit_->period / scales.extra[0];
  for (std::size_t q = 0; q < problem_->free.size(); ++q) {
    x[q + 1] = orbit_->parameters[problem_->free[q]] / scales.extra[q + 1];
  }
}

void Newton::read_unknowns(const double* x, Orbit& orbit) const {
  const Scales& scales = problem_->scales;
  std::vector<double> extras(layout_.extras());
  layout_.gather(x, orbit.profile.values.data(), orbit.profile.stride(), extras.data());
  for (int k = 0; k < layout_.components(); ++k) {
    const std::span<double> y = orbit.profile.component(k);
    y.back() = y.front();
    set_multiple(y.size(), scales.value[k], y.data(), y.data());
  }
  orbit.period = extras[0] * scales.extra[0];
  for (std::size_t q = 0; q < problem_->free.size(); ++q) {
    orbit.parameters[problem_->free[q]] = extras[q + 1] * scales.extra[q + 1];
  }
}

Orbit Newton::unscaled(const double* part) const {
  const Orbit& shape = problem_->conditions[0].weights;
  Orbit change{Profile(shape.profile.mesh, layout_.components()), 0,
               std::vector<double>(shape.parameters.size())};
  read_unknowns(part, change);
  return change;
}

void Newton::evaluate_residual(const double* x, double* f) {
  read_unknowns(x, *orbit_);
  functional_.assign(*problem_->model, *orbit_, window_degree(layout_.degree()));
  collocation_residual(functional_, problem_->nodes, layout_, f);
  std::array<double, 2> norms{};
  const auto scale_rows = [&](std::size_t count, double scale) {
    const double norm = max_norm(count, f);
    norms = {std::max(norms[0], norm), std::max(norms[1], norm / scale)};
    set_multiple(count, 1 / scale, f, f);
    f += count;
  };
  for (const double scale : problem_->scales.row) scale_rows(layout_.points(), scale);
  for (int e = 0; layout_.has_extras() && e < layout_.extras(); ++e) {
    *f = problem_->conditions[e].residual(*orbit_);
    scale_rows(1, condition_scales_[e]);
  }
  layout_.maximum(norms);
  unscaled_residual_ = norms[0];
  scaled_residual_ = norms[1];
}

void Newton::limit_step(Vec step) {
  const double* entries = nullptr;
  DDESEM_PETSC(VecGetArrayRead(step, &entries));
  const double length = layout_.maximum(max_norm(layout_.size(), entries));
  DDESEM_PETSC(VecRestoreArrayRead(step, &entries));
  if (!std::isfinite(length)) set_failure(linear_.ksp(), PC_SUBPC_ERROR);
  if (has_failed(linear_.ksp())) {
    DDESEM_PETSC(VecZeroEntries(step));
    return;
  }
  steps_.push_back(length);
  if (length > options_.longest_step) {
    DDESEM_PETSC(VecScale(step, options_.longest_step / length));
  }
}

// What rounding the unknowns and the terms of G leaves in the scaled residual.
double Newton::rounding_floor() const {
  const Mesh& mesh = orbit_->profile.mesh;
  const Scales& scales = problem_->scales;
  double narrowest = mesh.width(0);
  for (int j = 1; j < mesh.intervals && !mesh.is_uniform(); ++j) {
    narrowest = std::min(narrowest, mesh.width(j));
  }
  double floor = 0;
  for (int k = 0; k < layout_.components(); ++k) {
    const bool algebraic = problem_->model->signature().algebraic[k];
    const double size = std::max(scales.size[k], scales.value[k]);
    const double slope = algebraic ? 0 : size * mesh.degree * mesh.degree / narrowest;
    floor = std::max(floor, (slope + 4 * scales.extra[0] * scales.terms[k]) / scales.row[k]);
  }
  return 4 * math::epsilon<double> * floor;
}

// A small residual alone can hide a smooth error under the rounding noise of the slopes, and a
// small step alone can be a stall, so convergence takes both.
SNESConvergedReason Newton::judge() const {
  const double residual = residuals_.back();
  if (!std::isfinite(residual)) return SNES_DIVERGED_FUNCTION_NANORINF;
  if (has_failed(linear_.ksp())) return SNES_DIVERGED_LINEAR_SOLVE;
  if (steps_.empty()) return SNES_CONVERGED_ITERATING;
  const double step = steps_.back();
  const double ratio = steps_.size() > 1 ? step / steps_[steps_.size() - 2] : 0;
  const double next_step = step * (steps_.size() > 1 ? std::max(step, ratio * ratio) : 100 * step);
  const bool at_floor = residual <= floor_ + 100 * options_.accuracy;
  // G may lose more to cancellation than its derivative shows.
  const bool at_own_floor = residual > 0.5 * residuals_[residuals_.size() - 2] &&
                            residual <= std::max(100 * floor_, 1e-9);
  // Near a bifurcation the Jacobian magnifies the rounding errors, and the steps stop shrinking.
  const bool settled = ratio > 0.7 && step < 1e-6;
  if ((at_floor || at_own_floor) && (next_step <= options_.accuracy || step < 1e-12 || settled)) {
    return SNES_CONVERGED_FNORM_ABS;
  }
  if (step > 1e6 || (options_.impatient && ratio > 1 && step > 1e-6)) return SNES_DIVERGED_DTOL;
  return steps_.size() < options_.most_iterations ? SNES_CONVERGED_ITERATING : SNES_DIVERGED_MAX_IT;
}

NewtonReport Newton::correct(const Problem& problem, Orbit& orbit, const NewtonOptions& options) {
  problem_ = &problem;
  orbit_ = &orbit;
  options_ = options;
  layout_ = Layout(group_, orbit.profile.mesh, orbit.profile.components,
                   static_cast<int>(problem.conditions.size()));
  condition_scales_.clear();
  for (const ClosingEquation<double>& condition : problem.conditions) {
    condition_scales_.push_back(condition_scale(problem, condition));
  }
  floor_ = rounding_floor();
  steps_.clear();
  residuals_.clear();
  if (linear_.begin(problem, functional_, layout_)) create_objects();
  double* x = nullptr;
  DDESEM_PETSC(VecGetArray(unknowns_, &x));
  write_unknowns(x);
  std::fill(x + layout_.size(), x + padded_size(layout_), 0.0);
  const bool cannot_start = clear_unless_finite(layout_, x);
  DDESEM_PETSC(VecRestoreArray(unknowns_, &x));

  using enum NewtonReport::Outcome;
  NewtonReport report;
  if (cannot_start) {
    functional_.assign(*problem.model, orbit, window_degree(layout_.degree()));
    report.outcome = not_finite;
    report.residual = HUGE_VAL;
    return report;
  }
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  do {
    linear_.use_newton_tolerance();
    set_failure(linear_.ksp(), PC_NOERROR);
    DDESEM_PETSC(SNESSetKSP(snes_, linear_.ksp()));
    linear_.guard().check(SNESSolve(snes_, nullptr, unknowns_), "SNESSolve");
    PetscInt linear_iterations = 0;
    DDESEM_PETSC(SNESGetLinearSolveIterations(snes_, &linear_iterations));
    DDESEM_PETSC(SNESGetConvergedReason(snes_, &reason));
    report.linear_iterations += static_cast<int>(linear_iterations);
  } while (reason == SNES_DIVERGED_LINEAR_SOLVE && linear_.strengthen());

  if (reason == SNES_CONVERGED_FNORM_ABS) {
    report.outcome = converged;
    clear_rounding_errors(orbit.profile, problem.scales);
  } else if (reason == SNES_DIVERGED_LINEAR_SOLVE) {
    report.outcome = singular;
    steps_.push_back(HUGE_VAL);  // The step that was refused counts, and has no bound.
  } else if (!std::isfinite(scaled_residual_)) {
    report.outcome = not_finite;
  }
  report.iterations = static_cast<int>(steps_.size());
  report.linear_iterations += linear_.inner_iterations();
  report.residual = unscaled_residual_;
  report.first_step = steps_.empty() ? 0 : steps_.front();
  report.failure = functional_.failure();
  return report;
}

}  // namespace ddesem
