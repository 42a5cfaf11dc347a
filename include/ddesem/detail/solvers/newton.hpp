// Newton's method for the collocation equations, through PETSc's SNES.
#pragma once

#include <petscsnes.h>

#include <functional>
#include <string>
#include <vector>

#include "ddesem/detail/solvers/linear_solver.hpp"

namespace ddesem {

struct NewtonOptions {
  /// The error to leave in the scaled unknowns. The default is the rounding floor.
  double accuracy = 1e-14;
  int most_iterations = 25;
  /// A step longer than this, in the scaled unknowns, is cut down to it.
  double longest_step = HUGE_VAL;
  /// Gives up at the first step that is longer than the one before.
  bool impatient = false;
};

struct NewtonReport {
  enum class Outcome { converged, not_converged, singular, not_finite };

  Outcome outcome = Outcome::not_converged;
  int iterations = 0;
  int linear_iterations = 0;
  double residual = 0;    ///< Unscaled, as a max norm.
  double first_step = 0;  ///< Scaled, as a max norm.
  std::string failure;    ///< The model's own words, if it could not be evaluated on this rank.

  bool converged() const { return outcome == Outcome::converged; }
};

/// Why a correction failed, for the user.
std::string describe(const NewtonReport& report);

/// Keeps its PETSc objects and buffers from one problem to the next, for one model. Every rank of
/// the group holds the whole orbit. All functions are collective.
class Newton {
 public:
  /// PETSc options with `prefix` apply. `poll` is called before each iteration.
  Newton(MPI_Comm group, LinearMethod method, std::string prefix = "",
         std::function<void()> poll = {});

  /// Corrects `orbit`, and leaves the last iterate there if that fails.
  NewtonReport correct(const Problem& problem, Orbit& orbit, const NewtonOptions& options = {});

  /// After `correct`, and while its problem lives: the Jacobian of the last step.
  LinearSolver& linear_solver() { return linear_; }
  const Layout& layout() const { return layout_; }
  /// After `correct`: the last iterate.
  const Series<double>& series() const { return functional_.series(); }

  /// The change of an orbit that a vector of scaled unknowns stands for.
  Orbit unscaled(const double* part) const;

 private:
  void create_objects();
  void write_unknowns(double* x) const;
  void read_unknowns(const double* x, Orbit& orbit) const;
  void evaluate_residual(const double* x, double* f);
  void limit_step(Vec step);
  SNESConvergedReason judge() const;
  double rounding_floor() const;

  MPI_Comm group_;
  std::string prefix_;
  std::function<void()> poll_;
  LinearSolver linear_;
  Functional<double> functional_;
  Layout layout_;
  PetscHandle<SNES, SNESDestroy> snes_;
  PetscHandle<Vec, VecDestroy> unknowns_;

  // Of the correction under way.
  const Problem* problem_ = nullptr;
  Orbit* orbit_ = nullptr;
  NewtonOptions options_;
  std::vector<double> condition_scales_;
  std::vector<double> steps_;      // Their max norms.
  std::vector<double> residuals_;  // Scaled, at the iterates.
  double scaled_residual_ = 0;
  double unscaled_residual_ = 0;
  double floor_ = 0;
};

}  // namespace ddesem
