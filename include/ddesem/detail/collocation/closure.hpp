// The user's constraints and free parameters, as the conditions of a problem on any mesh.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/collocation/closing_equation.hpp"

namespace ddesem {

/// With k free parameters: k + 1 constraints, or k and the integral phase condition.
struct Closure {
  std::vector<int> free;
  std::vector<Constraint> constraints;
  std::optional<Harmonic> phase;

  /// For orbits shaped like `orbit`.
  template <class Real>
  std::vector<ClosingEquation<Real>> conditions(const BasicOrbit<Real>& orbit) const {
    const BasicProfile<Real>& y = orbit.profile;
    std::vector<ClosingEquation<Real>> result;
    result.reserve(constraints.size() + 1);
    for (const Constraint& constraint : constraints) {
      result.push_back(
          make_condition<Real>(constraint, y.mesh, y.components, orbit.parameters.size()));
    }
    if (phase) {
      result.push_back(make_condition<Real>(*phase, y.mesh, y.components, orbit.parameters.size()));
    }
    return result;
  }
};

}  // namespace ddesem
