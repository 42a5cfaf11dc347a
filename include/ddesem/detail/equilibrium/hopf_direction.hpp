// Which way the orbits leave a Hopf point, from the harmonic balance of a small oscillation.
#pragma once

#include <cmath>
#include <string>

#include "ddesem/detail/equilibrium/hopf.hpp"

namespace ddesem {

/// A is (max - min) / 2 of the first variable on the orbits that are born. The numbers are NaN
/// where they do not exist: the curvatures, for one, if that variable takes no part in the
/// oscillation.
struct HopfDirection {
  enum class Kind {
    unknown,  ///< The equations are not smooth there, or 0 or twice the frequency is a root too.
    supercritical,
    subcritical,
    degenerate,  ///< The Lyapunov coefficient cannot be told from 0.
    multiple,    ///< The root is not simple, so that several branches may start.
  };

  Kind kind = Kind::unknown;
  double lyapunov = NAN;             ///< The first coefficient, for a mode of Euclidean length 1.
  double parameter_curvature = NAN;  ///< dp / d(A^2)
  double period_curvature = NAN;     ///< dT / d(A^2)
};

/// It needs only values of the model, so all kinds of delay are treated alike. It costs some fifty
/// evaluations at 16 times each, and the relative error is usually below 1e-9.
HopfDirection hopf_direction(const Model& model, int parameter, const HopfPoint& hopf);

/// Such as "supercritical", for the summary.
std::string describe(HopfDirection::Kind kind);

}  // namespace ddesem
