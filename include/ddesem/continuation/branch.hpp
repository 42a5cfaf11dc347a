// A traced branch of orbits: plain data, which can be sent between ranks and saved.
#pragma once

#include <string>
#include <vector>

#include "ddesem/collocation/orbit.hpp"

namespace ddesem {

struct BranchPoint {
  Orbit orbit;
  /// The derivative of the orbit with respect to `arclength`, on the same mesh.
  Orbit tangent;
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

struct Branch {
  int doublings = 0;                ///< 0 for the first branch, k after k period doublings.
  std::vector<BranchPoint> points;  ///< By ascending arclength.
  std::vector<Bifurcation> bifurcations;
  std::string ending;  ///< Why it stops where it does, for the user.
};

}  // namespace ddesem
