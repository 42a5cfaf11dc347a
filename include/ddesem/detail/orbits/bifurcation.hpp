// The stability along a traced branch, and the points at which it changes.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

struct BifurcationPoint {
  BifurcationType type = BifurcationType::fold;
  double arclength = 0;
  Orbit orbit;  ///< On a finer mesh than the branch's.
};

struct BranchStability {
  std::vector<int> unstable;  ///< For each point of the branch; -1 if unknown.
  std::vector<BifurcationPoint>
      points;                       ///< By ascending arclength. Hopf points are not among them.
  std::vector<std::string> doubts;  ///< For the user: what could not be decided or located.
};

/// Finds the folds, period doublings, torus points and branch points. A numerical failure becomes a
/// doubt. `poll` is called between orbits.
BranchStability analyse_stability(Corrector& corrector, const Curve& curve, const Branch& branch,
                                  const std::function<void()>& poll = {});

/// The Hopf point in which a branch ends, from the characteristic equation. If that has none so
/// close, it is the tracer's extrapolation `end`.
Bifurcation hopf_at_end(const Model& model, int parameter, const BranchPoint& end);

}  // namespace ddesem
