// Where a surveyed curve of equilibria meets the ends of the range and the swept values.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "curve_survey.hpp"

namespace ddesem {

/// Neighbouring marks within the range.
struct CurvePart {
  std::vector<CurveMark> marks;
  bool has_first = false;  ///< It starts with the first mark of the curve.
  bool has_last = false;
};

/// A part gets a mark where it enters the range and where it leaves it.
std::vector<CurvePart> parts_within(const SteadyProblem& problem, std::span<const CurveMark> marks,
                                    std::pair<double, double> range);

struct SweptValues {
  std::vector<double> values;  ///< Ascending.
  std::vector<int> indices;    ///< Of each, in the user's order.
};

struct PartCrossings {
  std::vector<EquilibriumCrossing> crossings;  ///< In order along the part.
  std::vector<double> lost;                    ///< Values that it passes, but none was computed.
  /// Values at which the count of unstable roots is not that of the marks; one between two marks.
  std::vector<double> surprises;
};

/// Each with `roots` roots. A value at a fold or a branch point is met once.
PartCrossings find_crossings(const SteadyProblem& problem, const CurvePart& part,
                             const SweptValues& swept, int roots,
                             const std::function<void()>& poll);

}  // namespace ddesem
