// Locates the turns of a branch and the passages of the unit circle, and says what happens there.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/bifurcation.hpp"
#include "stretch_search.hpp"

namespace ddesem {

/// The sign of a smaller rate of the parameter may be that of its errors.
inline constexpr double least_signed_rate = 1e-9;

struct LocatedBifurcation {
  BifurcationPoint point;
  double spacing = 0;  ///< That of its LocatedOrbit.

  /// Whether the two are the copies of a multiple multiplier.
  bool repeats(const BifurcationPoint& known) const;
};

struct Passages {
  std::vector<LocatedBifurcation> found;
  bool has_missed = false;  ///< Whether one could not be located.
};

/// Where the parameter's rate is 0, on a stretch over which it changes its sign.
std::optional<LocatedOrbit> locate_turn(BranchProbe& probe, const Stretch& stretch);

/// What such a turn is; none if it is an error of the mesh. It `changes_stability` if a multiplier
/// is known to pass 1 there.
std::optional<LocatedBifurcation> bifurcation_at_turn(BranchProbe& probe, const LocatedOrbit& turn,
                                                      int neutral, bool changes_stability);

/// The passages that the ends of a stretch show. If it `has_turn`, that of 1 is left out.
Passages locate_passages(BranchProbe& probe, const Stretch& stretch, int neutral, bool has_turn);

}  // namespace ddesem
