// What successive looks at a simulated solution say about where it is heading.
#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include "ddesem/detail/simulation/recurrence.hpp"

namespace ddesem {

/// What the recent past looked like at one time.
struct Inspection {
  double time = 0;
  double activity = 0;   ///< The largest range of a component, relative to its greatest so far.
  double log_range = 0;  ///< Of that component.
  double modulus = 0;    ///< Of the same component.
  std::optional<Cycle> cycle;        ///< It repeats closely enough to be an orbit.
  std::optional<Cycle> rough_cycle;  ///< It repeats to a few per cent.
};

/// The fewest inspections that show a rate, its change, and that this change goes on.
inline constexpr std::size_t trend_length = 4;
using Trend = std::span<const Inspection, trend_length>;

/// Whether a quantity falls by at least `least` from each inspection to the next, and does not slow
/// down. As they are spaced geometrically, a logarithm that tends to a limit would.
template <class Quantity>
bool keeps_falling(Trend trend, double least, const Quantity& quantity) {
  constexpr double least_share_of_last_fall = 0.7;  // Below 1, as the spacing is not exact.
  double needed = least;
  for (std::size_t i = 1; i < trend.size(); ++i) {
    const double fall = quantity(trend[i - 1]) - quantity(trend[i]);
    if (!(fall > needed)) return false;
    needed = std::max(least, least_share_of_last_fall * fall);
  }
  return true;
}

/// The last inspections, from each of which to the next the rough cycle shrinks in all components
/// together, as a single damped mode and its harmonics do. A component whose range is at most its
/// entry of `negligible` is not looked at.
std::span<const Inspection> shrinking_run(std::span<const Inspection> inspections, int lead,
                                          std::span<const double> negligible);

/// Whether the cycles of such a run shrink to nothing. Near an equilibrium whose root has the real
/// part `linear_rate` < 0, an amplitude r decays at the rate linear_rate + c r^2. If the rates seen
/// obey this law, the rate is negative at all smaller amplitudes too, so no orbit lies between.
bool shrinks_to_rest(std::span<const Inspection> run, int lead, double linear_rate);

/// Whether the rough cycles shrink at a rate that is heading for 0 before the amplitude is, as on
/// the way to a small orbit.
bool levels_off(Trend trend, int lead);

}  // namespace ddesem
