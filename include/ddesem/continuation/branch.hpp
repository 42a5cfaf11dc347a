// A traced branch of orbits: plain data, which can be sent between ranks and saved.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/collocation/orbit.hpp"

namespace ddesem {

struct BranchLimits {
  /// With a range, the branch is followed until it leaves it, and every crossing counts.
  std::optional<std::pair<double, double>> range;
  std::optional<int> max_steps;  ///< In each direction.
  std::optional<double> max_period;

  bool contains(double value) const {
    return !range || (value >= range->first && value <= range->second);
  }
};

struct BranchPoint {
  Orbit orbit;
  /// The derivative of the orbit with respect to `arclength`, on the same mesh. Each step measures
  /// length in its own way, so on the step that arrives here it is `arrival` times this.
  Orbit tangent;
  double arrival = 1;
  double arclength = 0;
  std::vector<double> min, max;  ///< Of each component.
  int unstable = -1;             ///< Nontrivial multipliers outside the unit circle; -1 if unknown.
};

enum class BifurcationType { hopf, fold, period_doubling, torus, branch_point };

struct Bifurcation {
  BifurcationType type = BifurcationType::hopf;
  double period = 0;
  std::vector<double> parameters;
  std::vector<double> min, max;
};

inline Bifurcation bifurcation_at(BifurcationType type, const BranchPoint& point) {
  return {type, point.orbit.period, point.orbit.parameters, point.min, point.max};
}

struct Branch {
  int doublings = 0;                ///< 0 for the first branch, k after k period doublings.
  std::vector<BranchPoint> points;  ///< By ascending arclength.
  std::vector<Bifurcation> bifurcations;
  std::string ending;  ///< Completes "The branch ..."; empty if it just met every value.
};

}  // namespace ddesem
