// The smallest and largest value of each component of a piecewise polynomial.
#pragma once

#include <vector>

#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {

struct Extrema {
  std::vector<double> min, max;
};

/// `series` is that of `profile`.
Extrema find_extrema(const Profile& profile, const Series<double>& series);

}  // namespace ddesem
