// The point from which a family's first branch is traced, by the route that [start] names.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

struct Start {
  BranchPoint point;
  bool is_hopf_point = false;       ///< Otherwise it is an orbit, and its tangent is not set.
  std::optional<Bifurcation> hopf;  ///< The Hopf point that it came from, if any.
};

/// Whether the first branch starts from a Hopf point, if there is one.
inline bool seeks_hopf_point(const Study& study) {
  return study.start.from == StartOptions::From::hopf ||
         study.start.from == StartOptions::From::all;
}

/// Whether simulations are tried for the values that are left without an orbit.
inline bool falls_back_on_simulation(const Study& study) {
  return study.start.may_simulate || study.start.from == StartOptions::From::all;
}

/// False if the starting orbit is the only one that is wanted.
bool follows_branch(const Study& study);

/// The values that the first branch has to meet: those of the continued axis, or for a start at a
/// Hopf point the one value of a parameter that is not swept. Empty for a single orbit.
std::vector<double> branch_targets(const Study& study);

/// The curve of a study that has targets, through `orbit`. Without free parameters the constraints
/// only fix the phase, which is left to the cases.
Curve study_curve(const Study& study, const Orbit& orbit);

/// The history of the run file, or else the default one of this `attempt` around `centre`. Empty if
/// there is no such attempt.
InitialHistory history_to_try(const Study& study, std::span<const double> centre, int attempt);

/// Adds what it did to `notes`. Throws NumericalError if there is no such point.
Start find_start(const Study& study, std::size_t family, Corrector& corrector,
                 std::vector<std::string>& notes, const std::function<void()>& poll);

}  // namespace ddesem
