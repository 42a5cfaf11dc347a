// The sizes of an orbit's unknowns and equations, by which the solver divides them so that the
// user's units do not matter.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct Scales {
  // Powers of two, so that scaling does not round.
  std::vector<double> value;  ///< Of each component: about its amplitude.
  std::vector<double> row;    ///< Of each equation y' - T G. For a differential one, its `value`.
  std::vector<double> extra;  ///< Of the period, then of each free parameter.

  std::vector<double> size;   ///< max |y_k|
  std::vector<double> terms;  ///< The size of the terms that make up G_k, before they cancel.
  double stiffness = 0;       ///< T times the size of DG: how many time constants fit in a period.
};

/// The largest power of two not above x; 1 if x is 0 or not finite.
double power_of_two_near(double x);

/// From the model's derivative at a few dozen times. Throws NumericalError if the model does.
Scales measure_scales(const Model& model, const Orbit& orbit, std::span<const int> free);

/// Sets to 0 each component that is 0 but for rounding errors, as one in an invariant subspace is.
/// Those errors would otherwise become its next scale.
void clear_rounding_errors(Profile& profile, const Scales& scales);

/// The largest max - min of a component's values, in units of its `scales.value`.
double amplitude(const Profile& profile, const Scales& scales);

}  // namespace ddesem
