#include "ddesem/detail/orbits/junctions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/support/error.hpp"
#include "probe_meshes.hpp"

namespace ddesem {
namespace {

// Distances are in the scaled unknowns.
struct JunctionSettings {
  // A step covers no more than this share of the way that seems to be left. That is twice the true
  // way if the two orbits differ by the place of a steep front.
  double approach = 0.45;
  // The branch arrives from this distance if its tangent points at the junction with this cosine,
  double near = 0.1;
  double aimed = 0.997;
  // and if it does not bend at the last moment: at the first share of the step, the cubic misses
  // the branch by less than the second.
  double checked_place = 0.8;
  double largest_miss = 0.01;
  // The errors of a mesh open a gap at a branch point, and turn the branch onto its parent. So one
  // that was aimed at the junction has arrived when the cosine falls to this.
  double deflected = 0.7;
  // From here it has arrived in any case.
  double there = 1e-4;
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

JunctionWatch::JunctionWatch(Corrector& corrector, Curve curve)
    : corrector_(&corrector), curve_(std::move(curve)), was_aimed_at_(curve_.junctions.size()) {}

// In its present scale, a component that vanishes at the junction would never come any closer. One
// that is 0 has no scale.
Scales JunctionWatch::widest_scales(const BranchPoint& last, Scales scales) {
  widest_.resize(scales.value.size());
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    if (last.min[k] == 0 && last.max[k] == 0) continue;
    widest_[k] = std::max(widest_[k], scales.value[k]);
    set_scale(scales, k, widest_[k]);
  }
  return scales;
}

bool JunctionWatch::is_one_step(const BranchPoint& last, const BranchPoint& end,
                                const Scales& scales) {
  const Branch step{0, {last, end}, {}, {}};
  const double place = std::lerp(last.arclength, end.arclength, junction_settings.checked_place);
  const Orbit guess = on_mesh(orbit_at(step, place), finer_mesh(last.orbit.profile.mesh, 0));
  try {
    const std::optional<Landing> landing =
        corrector_->land(curve_, guess, tangent_at(step, place), scales);
    const std::vector<int> varied = varied_parameters(curve_);
    return landing && landing->distance < junction_settings.largest_miss *
                                              distance(last.orbit, end.orbit, scales, varied);
  } catch (const NumericalError&) {
    return false;
  }
}

bool JunctionWatch::arrives(std::vector<BranchPoint>& points, const Scales& scales) {
  if (curve_.junctions.empty()) return false;
  const BranchPoint& last = points.back();
  const Scales units = widest_scales(last, scales);
  const std::vector<int> varied = varied_parameters(curve_);
  const auto product = [&](const Orbit& a, const Orbit& b) {
    return scaled_product(a, b, units, varied);
  };
  // A shift in time brings the orbit no closer.
  const Orbit drift = drift_of(last.orbit);
  Orbit heading = last.tangent;
  add_multiple(heading, -product(drift, heading) / product(drift, drift), drift);
  const double speed = std::sqrt(product(heading, heading));
  longest_step_ = HUGE_VAL;
  for (std::size_t i = 0; i < curve_.junctions.size(); ++i) {
    Orbit offset = in_phase_with(last.orbit, curve_.junctions[i], units);
    const double gap = distance(offset, last.orbit, units, varied);
    add_multiple(offset, -1, last.orbit);
    const double way = std::sqrt(product(offset, offset)) / speed;
    const double cosine = product(offset, heading) / (way * speed * speed);
    const bool is_near = gap < junction_settings.near;
    const bool is_aimed = is_near && cosine > junction_settings.aimed;
    was_aimed_at_[i] = is_aimed || (is_near && was_aimed_at_[i]);
    const bool is_there = (was_aimed_at_[i] && cosine < junction_settings.deflected) ||
                          (cosine > 0 && gap < junction_settings.there);
    if (is_aimed || is_there) {
      BranchPoint end = end_in(curve_.junctions[i], last, way, units);
      if (is_there || is_one_step(last, end, units)) {
        points.push_back(std::move(end));
        return true;
      }
    }
    if (cosine > 0)
      longest_step_ = std::min(longest_step_, junction_settings.approach * way / cosine);
  }
  return false;
}

}  // namespace ddesem
