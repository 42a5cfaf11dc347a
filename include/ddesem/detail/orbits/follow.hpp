// Follows a branch until it has met the wanted values of its parameter.
#pragma once

#include <functional>
#include <string>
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
  bool is_vertical = false;  ///< Whether all its orbits lie at one value, which none then meets.
  bool is_out_of_steps = false;  ///< Whether the user's `max_steps` ended it.
  /// If it headed away from the values that it had not met: the place to which it was followed in
  /// case it turned back. That stretch is no part of the branch.
  std::string detour{};
  std::vector<Bifurcation> homoclinic_ends{};  ///< If the curve lists them; by arclength.
};

/// The least and greatest of a start, the targets and the finite ends of the range, if they differ.
std::optional<std::pair<double, double>> span_of(double start, const std::vector<double>& targets,
                                                 const BranchLimits& limits);

/// Without a range, each target is met once. `both_ways` is for a first point that is an ordinary
/// orbit; the part against its tangent gets negative arclengths. `poll` is called between steps.
Journey follow(Corrector& corrector, const Curve& curve, const BranchPoint& first, bool both_ways,
               const std::vector<double>& targets, const BranchLimits& limits,
               const std::function<void()>& poll = {});

/// The same for a branch whose stability will be analysed. The corrector's team probes its points
/// while it is traced.
Journey follow_and_probe(Corrector& corrector, const Curve& curve, const BranchPoint& first,
                         bool both_ways, const std::vector<double>& targets,
                         const BranchLimits& limits, const std::function<void()>& poll);

/// What became of a journey, to complete "The branch ...".
std::string outcome_text(const Journey& journey);

}  // namespace ddesem
