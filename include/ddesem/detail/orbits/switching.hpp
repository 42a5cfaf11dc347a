// The branches of orbits that leave a branch point of another.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// One way out of a branch point. Follow `first` along `curve`, one way only.
struct Departure {
  Curve curve;        ///< The parent's, with the parent's branch points as its junctions.
  BranchPoint first;  ///< The branch point, with the first step as its tangent.
  /// A corrected orbit a little way out, and off the parent. If it `lies_on` a branch, that is this
  /// one.
  Orbit nearby;
};

struct Departures {
  /// Two for each branch that passes through the point. At a pitchfork they are mirror images.
  std::vector<Departure> starts;
  /// What may leave the point and is not among them, as a clause that begins with "the branch point
  /// at"; usually empty.
  std::string left_out;
};

/// For a bifurcation of the type `branch_point` on `parent`, which was traced along `curve` and has
/// its bifurcations listed. A numerical failure goes into `left_out`.
Departures departures_at(Corrector& corrector, const Curve& curve, const Branch& parent,
                         const Bifurcation& point);

}  // namespace ddesem
