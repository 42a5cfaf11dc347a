// The scalar equations that close the collocation system, in the one form that the solver knows.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/constraint.hpp"
#include "ddesem/detail/collocation/orbit.hpp"

namespace ddesem {

/// The sum over all numbers of an orbit, each times its weight, equals `value`.
template <class Real>
struct ClosingEquation {
  /// On the orbit's mesh. The last weight of each component is 0, as that value is no unknown.
  BasicOrbit<Real> weights;
  Real value = 0;

  /// All weights 0.
  ClosingEquation(const Mesh& mesh, int components, std::size_t parameters)
      : weights{BasicProfile<Real>(mesh, components), 0, std::vector<Real>(parameters)} {}

  Real weighted_sum(const BasicOrbit<Real>& orbit) const;
  Real residual(const BasicOrbit<Real>& orbit) const { return weighted_sum(orbit) - value; }
};

template <class Real>
ClosingEquation<Real> make_condition(const Constraint& constraint, const Mesh& mesh, int components,
                                     std::size_t parameters);

/// The integral phase condition of a case: the integral of y_component(t) cos(2 pi harmonic t) is
/// 0. It refers to no other orbit, so that the solutions on all meshes approach one function.
struct Harmonic {
  int component = 0;
  int harmonic = 1;
};

template <class Real>
ClosingEquation<Real> make_condition(const Harmonic& phase, const Mesh& mesh, int components,
                                     std::size_t parameters);

/// The weights with which a sum over the representation points is the integral over a period.
template <class Real>
std::vector<Real> period_weights(const Mesh& mesh);

}  // namespace ddesem
