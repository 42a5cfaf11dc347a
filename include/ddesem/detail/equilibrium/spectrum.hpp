// The stability of an equilibrium, from the argument principle along the imaginary axis.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/equilibrium/characteristic.hpp"

namespace ddesem {

/// A root is unstable if Re z exceeds this fraction of |Im z|. So roots that stay on the axis, as
/// in a conservative system, count the same way whatever the rounding.
inline constexpr double neutral_slope = 1e-10;

struct Spectrum {
  int unstable = 0;  ///< All such roots, with their conjugates and multiplicities.
  std::vector<CharacteristicRoot> roots;  ///< Those nearest to each part of the axis.
};

/// The roots that Newton's method reaches from a few likely places. They include some that are far
/// from the axis or above the frequency bound, which a scan passes over.
std::vector<CharacteristicRoot> likely_roots(Characteristic& matrix);

/// Empty if the frequency has no bound, or if the scan would take `meter` past `work_limit`.
std::optional<Spectrum> scan_spectrum(Characteristic& matrix, const WorkMeter& meter,
                                      double work_limit);

}  // namespace ddesem
