// The branches of one combination of the swept parameters, and where they meet the swept values.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/diagram.hpp"
#include "ddesem/detail/orbits/branch.hpp"
#include "ddesem/detail/orbits/trace_observer.hpp"
#include "ddesem/detail/study/formulation.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// One orbit to solve for, on every mesh of the study.
struct Crossing {
  int value = 0;         ///< Index into the continued axis; 0 if there is none.
  int branch = 0;        ///< The number of doublings of its branch.
  int number = 0;        ///< 0 for the first time that this branch meets the value, then 1, 2, ...
  bool met = false;      ///< False for a value at which no orbit was found.
  double arclength = 0;  ///< Where on the branch.
  int branch_index = 0;  ///< Into `Family::branches`, if it is met.
};

/// What there is at a swept value that has no orbit.
struct Absence {
  int value = 0;       ///< Index into the continued axis.
  std::string reason;  ///< Such as "the equilibrium is stable here".
};

struct Family {
  std::size_t index = 0;
  std::vector<Branch> branches;     ///< Empty if no starting orbit was found.
  std::vector<Crossing> crossings;  ///< By branch, then value, then number.
  std::vector<std::string> notes;   ///< For the user: the Hopf points seen and taken, and the like.
  std::string failure;              ///< Why no starting orbit was found; otherwise empty.
  std::vector<Absence> absences{};  ///< By ascending value.
  /// The form in which each branch was traced; empty if that is the user's own for all. Branches
  /// are in the user's variables all the same, but their meshes resolve only the logarithms.
  std::vector<Formulation> formulations{};
  EquilibriumDiagram equilibria{};  ///< In the user's variables; empty unless they are stored.
};

/// Finds the starting orbit and traces the branches, on the calling rank alone. The result depends
/// on the arguments only. `poll` is called between steps, and may throw to abandon the work.
Family trace_family(const Study& study, std::size_t index, const std::function<void()>& poll = {});

/// The same, for a caller that wants to see how it goes.
Family observe_family(const Study& study, std::size_t index, const TraceObserver& observer);

}  // namespace ddesem
