// Solves the cases of one study, one after another, on a group of ranks.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>
#include <memory>

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// The mesh of a case for one L and m of the study, doubled once for each period doubling. With
/// `spacing = adaptive` it has the right size, and `CaseSolver::solve` moves its breakpoints.
Mesh requested_mesh(const Study& study, const Crossing& crossing, int intervals, int degree);

/// What it keeps between cases saves time and never changes a result. Needs PETSc initialised.
class CaseSolver {
 public:
  /// Collective. `poll` is called on each rank between Newton iterations; it must not throw.
  CaseSolver(const Study& study, MPI_Comm group, const std::function<void()>& poll = {});
  ~CaseSolver();
  CaseSolver(const CaseSolver&) = delete;
  CaseSolver& operator=(const CaseSolver&) = delete;

  /// The mesh that meets the study's tolerance with few unknowns, or the best one found. It runs on
  /// the calling rank alone. A crossing with no orbit gets L = m = 1.
  Mesh plan(const Family& family, const Crossing& crossing);

  /// Collective; every rank of the group gets the whole result. A numerical failure is a status.
  /// Throws std::bad_alloc or RunError when the machine fails it, perhaps on one rank only.
  CaseResult solve(const Family& family, const Crossing& crossing, const Mesh& mesh);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ddesem
