// What a search for a Hopf point has covered, and how to say so.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"
#include "ddesem/detail/equilibrium/search_failure.hpp"

namespace ddesem {

/// A part of the curve in which a Hopf point may have been missed.
struct SearchGap {
  double low = 0;  ///< Of the parameter.
  double high = 0;
  double distance = 0;  ///< From the wanted values.
};

struct SearchRecord {
  double lowest = std::numeric_limits<double>::infinity();  ///< Of the parameter values searched.
  double highest = -std::numeric_limits<double>::infinity();
  bool seen_stable = false;
  bool seen_unstable = false;
  std::vector<SearchGap> left_out;    ///< Their roots could not be counted or followed.
  std::vector<SearchGap> unfinished;  ///< The last pass ended before it came to them.
  /// Where a change of stability may lie, if the pass that looked for one found none.
  std::vector<SearchGap> may_change_stability;

  void note_no_change_found();

  /// For `HopfSearch::doubt`, if the point chosen is at this distance from the wanted values.
  std::string doubt(const std::string& parameter, double distance) const;

  SearchFailure failure(const SteadyProblem& problem, const EquilibriumCurve& curve) const;
};

}  // namespace ddesem
