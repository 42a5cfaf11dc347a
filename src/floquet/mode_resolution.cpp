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

void ModeResolution::look_at(const Profile& mode) {
  double size = 0;
  for (int k = 0; k < mode.components; ++k) {
    size = std::max(size, max_norm(mode.stride(), mode.component(k).data()) / scales_->value[k]);
  }
  const Series<double> series(mode);
  for (int j = 0; j < mode.mesh.intervals; ++j) {
    for (int k = 0; k < mode.components && is_long_[j]; ++k) {
      const double tail = sum_norm(2, series.coefficients(k, j).last(2).data());
      if (tail > rough_tail * size * scales_->value[k]) is_rough_[j] = true;
    }
  }
}

std::optional<Orbit> ModeResolution::refined_orbit() const {
  if (std::ranges::count(is_rough_, true) == 0) return std::nullopt;
  return on_mesh(orbit_, bisect(orbit_.profile.mesh, is_rough_));
}

}  // namespace ddesem
