// The stability along a traced branch, and the points at which it changes.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

struct BifurcationPoint {
  BifurcationType type = BifurcationType::fold;
  double arclength = 0;
  Orbit orbit;          ///< On a finer mesh than the branch's.
  FloquetMode mode{};   ///< At a fold, the branch's tangent. No values if it is not known.
  std::string doubt{};  ///< Why its type or its place is not certain; usually empty.
};

struct BranchStability {
  std::vector<int> unstable;  ///< For each point of the branch; -1 if unknown, or `many_unstable`.
  /// By ascending arclength. Hopf points are not among them.
  std::vector<BifurcationPoint> points;
  /// For the user: what could not be decided or located. A change of `unstable` that no point
  /// explains is always among them.
  std::vector<std::string> doubts;
  /// Every certain count that was made, by arclength.
  std::map<double, int> counts{};

  /// The count at an arclength, from the nearest one with no bifurcation between; -1 if none has.
  int unstable_at(double arclength) const;
};

Bifurcation bifurcation_at(const BifurcationPoint& point);

/// Finds the folds, period doublings, torus points and branch points. A numerical failure becomes a
/// doubt. `poll` is called between orbits.
BranchStability analyse_stability(Corrector& corrector, const Curve& curve, const Branch& branch,
                                  const std::function<void()>& poll = {});

/// The Hopf point in which a branch ends, from the characteristic equation. If that has none so
/// close, it is the tracer's extrapolation `end`.
Bifurcation hopf_at_end(const Model& model, int parameter, const BranchPoint& end);
Bifurcation hopf_at_end(const TraceObserver& observer, const Model& model, int parameter,
                        const BranchPoint& end);

/// That extrapolation alone.
Bifurcation extrapolated_hopf(const BranchPoint& end);

}  // namespace ddesem
