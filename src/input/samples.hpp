// One period of an orbit as a table of values.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

struct Samples {
  std::vector<double> times;                    ///< Increasing
  std::vector<std::vector<double>> components;  ///< Each with a value for every time
};

/// The periodic spline through the samples, on a mesh that follows their density. The last sample
/// may or may not be the end of the period. Throws InputError if they are not one period.
Orbit orbit_through(Samples samples, const Location& where);

}  // namespace ddesem
