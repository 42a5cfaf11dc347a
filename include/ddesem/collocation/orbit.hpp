// A periodic orbit, or a guess for one.
#pragma once

#include <vector>

#include "ddesem/polynomial/profile.hpp"

namespace ddesem {

template <class Real>
struct BasicOrbit {
  BasicProfile<Real> profile;  ///< With time rescaled to period 1.
  Real period = 0;
  std::vector<Real> parameters;  ///< All of the model's, in its order.
};

using Orbit = BasicOrbit<double>;

}  // namespace ddesem
