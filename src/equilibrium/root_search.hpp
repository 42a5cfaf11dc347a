// The search for the rightmost roots of one subsystem.
#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/characteristic.hpp"
#include "subsystem.hpp"

namespace ddesem {

struct FoundRoots {
  /// All with a real part above `clear`, in no order. Of a pair it has the upper one, and it
  /// repeats a multiple root.
  std::vector<Complex> roots;
  double clear = HUGE_VAL;
  std::string obstacle;  ///< Why `clear` is not further left, if there are too few roots.

  int unstable = -1;
  std::string count_obstacle;  ///< Why that is unknown.

  std::vector<Complex> blurred;            ///< Those of `roots` that are inaccurate
  std::vector<CharacteristicRoot> starts;  ///< For a search on nearby equations
  /// The greatest |z| at which the search needed the matrix. It stops if that is not resolved.
  double highest = 0;
};

/// Finds at least `count` roots, or all that there are, and counts the unstable ones. The kernels
/// of `system` are resolved for |z| up to `resolution`.
FoundRoots search_roots(const Subsystem& system, int count, double resolution,
                        std::span<const CharacteristicRoot> starts);

}  // namespace ddesem
