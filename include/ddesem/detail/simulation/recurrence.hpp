// Finds where a simulated solution repeats itself, and turns one period of it into a profile.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/polynomial/profile.hpp"
#include "ddesem/detail/simulation/trajectory.hpp"

namespace ddesem {

/// A stretch of the path that nearly repeats the one before it.
struct Cycle {
  double end = 0;
  double period = 0;
  double mismatch = 0;   ///< With the stretch before, relative to the scales.
  double near_miss = 1;  ///< The least mismatch of any shorter period.
  std::vector<ValueRange> extents;
};

/// What part of a path to look at, and how.
struct Section {
  double from = 0;
  int component = 0;  ///< Periods run between its upward passages of `level`.
  double level = 0;
  double memory = 0;           ///< The longest delay: the length of a state.
  std::vector<double> scales;  ///< Of each component.
};

/// The shortest cycle at the end of the path whose mismatch is within `tolerance`.
std::optional<Cycle> shortest_cycle(const Trajectory& path, const Section& section,
                                    double tolerance, WorkMeter& meter);

/// The largest change of the period or of an extremum, relative to the scales.
double cycle_drift(const Cycle& a, const Cycle& b, std::span<const double> scales);

/// The cycle on a mesh of degree 8 with about the fewest intervals that give five digits.
Profile cycle_profile(const Trajectory& path, const Cycle& cycle, std::span<const double> scales);

}  // namespace ddesem
