// Follows a branch until it has met the wanted values of its parameter.
#pragma once

#include <functional>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

struct Meeting {
  int target = 0;
  double arclength = 0;
};

struct Journey {
  Branch branch;
  std::vector<Meeting> meetings;  ///< In the order in which they were met.
  bool ends_in_hopf = false;      ///< Whether the last point is a Hopf point other than the first.
  bool starts_in_hopf = false;    ///< The same for the first point of a branch traced both ways.
};

/// Without a range, each target is met once. `both_ways` is for a first point that is an ordinary
/// orbit; the part against its tangent gets negative arclengths. `poll` is called between steps.
Journey follow(Corrector& corrector, const Curve& curve, const BranchPoint& first, bool both_ways,
               const std::vector<double>& targets, const BranchLimits& limits,
               const std::function<void()>& poll = {});

}  // namespace ddesem
