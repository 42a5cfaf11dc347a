// How an orbit lingers at an equilibrium, and the orbit that lingers longer.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// Lengths are shares of the range of each component.
struct Lingering {
  std::vector<double> equilibrium;  ///< One entry for each variable.
  double longest_delay = 0;         ///< Of the model at the equilibrium.
  /// The least distance of the orbit from it. Speed counts too, as a share of the greatest, since a
  /// solution of a delay equation may run through the value of an equilibrium.
  double gap = 0;
  double closest = 0;    ///< When that is, as a share of the period.
  double time_away = 0;  ///< The part of the period that is spent elsewhere, in the model's units.
};

/// The distinct equilibria next to the slowest stretches of the orbit, by ascending gap.
std::vector<Lingering> find_lingerings(const Model& model, const Orbit& orbit);

/// How many loops from the equilibrium back to it, each a symmetric image of the last, make up the
/// orbit. It is 2 for a figure of eight, and usually 1.
int count_symmetric_loops(const Model& model, const Orbit& orbit, const Lingering& at);

/// A guess for the orbit that runs through one of its `loops` from the share `from` of its period,
/// and then rests for the time `rest`.
Orbit with_rest(const Orbit& orbit, double from, int loops, double rest);

}  // namespace ddesem
