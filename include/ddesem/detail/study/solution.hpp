// The orbit of one seed on one mesh.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/accuracy/err.hpp"
#include "ddesem/detail/solvers/newton.hpp"
#include "ddesem/detail/study/seed.hpp"

namespace ddesem {

struct Solution {
  Status status = Status::diverged;  ///< `converged` means only that Newton's method did.
  std::string message;
  NewtonReport report;
  Orbit orbit;
  std::optional<BasicOrbit<Quad>> precise;  ///< In a quad run; `orbit` is then its high part.

  bool is_solved() const { return status == Status::converged; }
};

/// A solution from a seed in logarithms, with the variables at the same points in their place.
Solution in_user_variables(Solution solution, const std::vector<double>& peaks);

/// All functions are collective.
class SeedSolver {
 public:
  SeedSolver(const Study& study, MPI_Comm group, const std::string& prefix,
             const std::function<void()>& poll);

  const Study& study() const { return study_; }

  /// In the study's precision and the seed's variables.
  Solution solve(const Seed& seed, const Mesh& mesh);

  /// In the user's equations, or in those for the logarithms if the seed has any.
  Residuals measure_err(const Seed& seed, const Solution& solution) const;
  /// Not collective.
  IntervalResiduals measure_intervals(const Seed& seed, const Solution& solution) const;

  /// While this is on, a small problem that was just solved, or an orbit whose Err was measured, is
  /// not worked on again. Seeds are told by their addresses, so it must be called again, which
  /// forgets all, before a seed is changed or destroyed.
  void remember(bool on);

  /// Of the last `solve`.
  const Problem& problem() const { return problem_; }
  const Series<double>& series() const { return newton_->series(); }
  LinearSolver& linear_solver();

 private:
  struct Solved {
    const Seed* seed = nullptr;
    Solution solution;
  };
  struct Measured {
    const Seed* seed = nullptr;
    Orbit orbit;
    Residuals residuals;
  };

  bool remembers(const Mesh& mesh) const;
  Solution solve_anew(const Seed& seed, const Mesh& mesh);
  Solution correct(const Seed& seed, const Mesh& mesh, const NewtonOptions& options);

  NewtonReport iterate(const Seed& seed, Orbit& orbit, const NewtonOptions& options);
  const Model& residual_model(const Seed& seed) const;

  const Study& study_;
  MPI_Comm group_;
  std::string prefix_;
  std::function<void()> poll_;
  std::shared_ptr<const Model> model_;  // The one that `newton_` serves.
  std::optional<Newton> newton_;
  Problem problem_;
  bool remembers_ = false;
  std::optional<Solved> last_;  // Only while `newton_` is as that solve left it.
  mutable std::vector<Measured> measured_;
};

}  // namespace ddesem
