// Ends a branch in a branch point that is known beforehand.
#pragma once

#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// A step through a branch point may come out on either branch, so the point has to be seen coming.
class JunctionWatch {
 public:
  JunctionWatch(Corrector& corrector, Curve curve);

  /// For each new last point. If one of the curve's junctions lies just ahead, it adds that as the
  /// last point and returns true.
  bool arrives(std::vector<BranchPoint>& points, const Scales& scales);

  /// From that point on, a step of this length stops short of every junction.
  double longest_step() const { return longest_step_; }

 private:
  Scales widest_scales(const BranchPoint& last, Scales scales);
  bool is_one_step(const BranchPoint& last, const BranchPoint& end, const Scales& scales);

  Corrector* corrector_;
  Curve curve_;
  std::vector<bool> was_aimed_at_;  // For each junction: from near by, and it has stayed near since
  std::vector<double> widest_;      // The largest scale that each component has had
  double longest_step_ = HUGE_VAL;
};

}  // namespace ddesem
