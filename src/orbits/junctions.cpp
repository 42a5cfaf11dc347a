#include "ddesem/detail/orbits/junctions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"

namespace ddesem {
namespace {

// Distances are in the scaled unknowns.
struct JunctionSettings {
  // A step covers no more than this share of the way that seems to be left. That is twice the true
  // way if the two orbits differ by the place of a steep front.
  double approach = 0.45;
  // The branch arrives from this distance if its tangent points at the junction with this cosine.
  // The last step is then as good a cubic as the others.
  double near = 0.1;
  double aimed = 0.997;
  // Here it has arrived wherever it points, since the errors of the mesh are turning it.
  double there = 2e-3;
};
constexpr JunctionSettings junction_settings;

// Its tangent is that of the parabola which leaves `last` along the tangent there.
BranchPoint end_in(const Orbit& junction, const BranchPoint& last, double remaining,
                   const Scales& scales) {
  Orbit ahead = last.orbit;
  add_multiple(ahead, remaining, last.tangent);
  Orbit orbit = in_phase_with(ahead, junction, scales);
  Orbit tangent = orbit;
  add_multiple(tangent, -1, last.orbit);
  tangent = multiple(2 / remaining, std::move(tangent));
  add_multiple(tangent, -1, last.tangent);
  BranchPoint end = make_branch_point(std::move(orbit), std::move(tangent));
  end.arclength = last.arclength + remaining;
  end.is_singular = true;
  return end;
}

}  // namespace

JunctionWatch::JunctionWatch(const Curve& curve)
    : junctions_(curve.junctions), varied_(varied_parameters(curve)) {}

// In its present scale, a component that vanishes at the junction would never come any closer. One
// that is 0 has no scale.
Scales JunctionWatch::widest_scales(const BranchPoint& last, Scales scales) {
  widest_.resize(scales.value.size());
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    if (last.min[k] == 0 && last.max[k] == 0) continue;
    scales.value[k] = widest_[k] = std::max(widest_[k], scales.value[k]);
  }
  return scales;
}

bool JunctionWatch::arrives(std::vector<BranchPoint>& points, const Scales& scales) {
  if (junctions_.empty()) return false;
  const BranchPoint& last = points.back();
  const Scales units = widest_scales(last, scales);
  const auto product = [&](const Orbit& a, const Orbit& b) {
    return scaled_product(a, b, units, varied_);
  };
  // A shift in time brings the orbit no closer.
  const Orbit drift = drift_of(last.orbit);
  Orbit heading = last.tangent;
  add_multiple(heading, -product(drift, heading) / product(drift, drift), drift);
  longest_step_ = HUGE_VAL;
  for (const Orbit& junction : junctions_) {
    Orbit offset = in_phase_with(last.orbit, junction, units);
    const double gap = distance(offset, last.orbit, units, varied_);
    add_multiple(offset, -1, last.orbit);
    const double progress = product(offset, heading);
    if (!(progress > 0)) continue;
    const double remaining = product(offset, offset) / progress;
    const double along = progress / product(heading, heading);
    const bool is_aimed = std::sqrt(along / remaining) > junction_settings.aimed;
    if (gap < (is_aimed ? junction_settings.near : junction_settings.there)) {
      points.push_back(end_in(junction, last, along, units));
      return true;
    }
    longest_step_ = std::min(longest_step_, junction_settings.approach * remaining);
  }
  return false;
}

}  // namespace ddesem
