// A periodic orbit, or a guess for one.
#pragma once

#include <vector>

#include "ddesem/detail/polynomial/profile.hpp"

namespace ddesem {

template <class Real>
struct BasicOrbit {
  BasicProfile<Real> profile;  ///< With time rescaled to period 1.
  Real period = 0;
  std::vector<Real> parameters;  ///< All of the model's, in its order.
};

using Orbit = BasicOrbit<double>;

/// The orbit interpolated on another mesh.
Orbit on_mesh(const Orbit& orbit, const Mesh& mesh);

/// orbit += factor * change, on the mesh of `orbit`.
void add_multiple(Orbit& orbit, double factor, const Orbit& change);

/// `factor` times every number of the orbit.
Orbit multiple(double factor, Orbit orbit);

}  // namespace ddesem
