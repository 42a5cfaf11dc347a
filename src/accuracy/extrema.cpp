#include "ddesem/detail/accuracy/extrema.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/roots.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {
namespace {

// Widens [low, high] to the values at the turning points of one interval.
void include_turning_points(const Series<double>& series, int k, int interval, double& low,
                            double& high) {
  // Twice as many points as the slope can have zeros, and spaced as those are.
  const std::vector<double>& x = representation_points<double>(2 * series.mesh().degree);
  Places<double> places;
  places.assign(interval, 1, x);
  Buffer<double> slopes(x.size());
  Buffer<double> values(x.size());
  series.slopes(k, places, slopes.data());
  series.values(k, places, values.data());
  const double h = series.mesh().width(interval);
  for (std::size_t i = 0; i + 1 < x.size(); ++i) {
    const double swing =
        2 * h * (x[i + 1] - x[i]) * (std::abs(slopes[i]) + std::abs(slopes[i + 1]));
    const bool may_matter = values[i] + swing > high || values[i] - swing < low;
    if (!may_matter || (slopes[i] < 0) == (slopes[i + 1] < 0)) continue;
    const double turn = find_root([&](double t) { return series.slope(k, interval, t); }, x[i],
                                  x[i + 1], slopes[i], slopes[i + 1], 1e-9);
    const double value = series.value(k, interval, turn);
    low = std::min(low, value);
    high = std::max(high, value);
  }
}

}  // namespace

Extrema find_extrema(const Profile& profile, const Series<double>& series) {
  Extrema extrema;
  for (int k = 0; k < profile.components; ++k) {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (const double y : profile.component(k)) {
      low = std::min(low, y);
      high = std::max(high, y);
    }
    for (int j = 0; j < profile.mesh.intervals; ++j) {
      const std::span<const double> c = series.coefficients(k, j);
      double radius = 0;
      for (const double coefficient : c.subspan(1)) radius += std::abs(coefficient);
      if (c[0] - radius < low || c[0] + radius > high) {
        include_turning_points(series, k, j, low, high);
      }
    }
    extrema.min.push_back(low);
    extrema.max.push_back(high);
  }
  return extrema;
}

}  // namespace ddesem
