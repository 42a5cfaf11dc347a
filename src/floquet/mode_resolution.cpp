#include "mode_resolution.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// An interval is long if it has fewer points than time constants, by this factor.
constexpr double long_interval = 2;
// A mode is not resolved where its last two Chebyshev coefficients exceed this share of its size. A
// multiplier's error goes as the square of that.
constexpr double rough_tail = 0.01;
// A delay carries a mode from one mesh to another, which amplifies whatever the second does not
// resolve. The equation damps that if the outer points of an interval are about a time constant
// apart, as they are when its length in time constants is this multiple of the squared degree.
constexpr double damping_interval = 0.5;
// Towards that length, in one refinement. A very stiff orbit would otherwise get a huge mesh.
constexpr int most_damping_bisections = 4;

}  // namespace

bool ModeResolution::is_at_risk() {
  const Mesh& mesh = orbit_.profile.mesh;
  if (!scales_) {
    scales_ = measure_scales(model_, orbit_, {});
    is_rough_.resize(mesh.intervals);
    for (int j = 0; j < mesh.intervals; ++j) {
      is_long_.push_back(scales_->stiffness * mesh.width(j) > long_interval * mesh.degree);
    }
  }
  return std::ranges::count(is_long_, true) > 0;
}

bool ModeResolution::resolves(const Profile& mode) {
  double size = 0;
  for (int k = 0; k < mode.components; ++k) {
    size = std::max(size, max_norm(mode.stride(), mode.component(k).data()) / scales_->value[k]);
  }
  const Series<double> series(mode);
  bool is_smooth = true;
  for (int j = 0; j < mode.mesh.intervals; ++j) {
    for (int k = 0; k < mode.components && is_long_[j]; ++k) {
      const double tail = sum_norm(2, series.coefficients(k, j).last(2).data());
      if (tail > rough_tail * size * scales_->value[k]) {
        is_rough_[j] = true;
        is_smooth = false;
      }
    }
  }
  return is_smooth;
}

std::optional<Orbit> ModeResolution::refined_orbit() const {
  if (std::ranges::count(is_rough_, true) == 0) return std::nullopt;
  Mesh mesh = bisect(orbit_.profile.mesh, is_rough_);
  const bool has_delays = !model_.signature().delays.empty();
  const double longest = damping_interval * mesh.degree * mesh.degree / scales_->stiffness;
  for (int round = 0; has_delays && round < most_damping_bisections; ++round) {
    std::vector<bool> is_too_long(mesh.intervals);
    for (int j = 0; j < mesh.intervals; ++j) is_too_long[j] = mesh.width(j) > longest;
    mesh = bisect(mesh, is_too_long);
  }
  return on_mesh(orbit_, mesh);
}

}  // namespace ddesem
