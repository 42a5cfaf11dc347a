// How a caller follows the tracing of a family, and stops it.
#pragma once

#include <functional>
#include <span>

#include "ddesem/detail/orbits/branch.hpp"

namespace ddesem {

class Logbook;
class Team;
struct PlainVariables;

struct TraceReport {
  enum class Stage { searching_hopf, simulating, correcting, following, finding_bifurcations };

  Stage stage = Stage::following;
  BranchOrigin origin = BranchOrigin::hopf;  ///< Of the branch that is being worked on.
  std::span<const double> parameters;
  const Orbit* orbit = nullptr;  ///< The latest orbit or guess; null while one is sought.
};

/// All are optional. The functions may throw to abandon the work.
struct TraceObserver {
  std::function<void()> poll;  ///< Called between steps of any kind.
  /// Called with every guess that is about to be corrected and every new point of a branch.
  std::function<void(const TraceReport&)> report{};
  Logbook* logbook = nullptr;  ///< Of this family alone.
  Team* team = nullptr;        ///< Its helpers answer with `answer_errand`, for the briefed model.
  const PlainVariables* plain = nullptr;  ///< If the traced model is for logarithms.
};

}  // namespace ddesem
