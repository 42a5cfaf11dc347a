// Judges from a few orbits whether a stretch of a branch can hide passages of the unit circle.
// `neutral` is the number of multipliers that stay on the circle all along, and are passed over.
#pragma once

#include <span>

#include "ddesem/detail/orbits/branch_probe.hpp"

namespace ddesem {

/// The multipliers outside the unit circle. Only a passage of the circle changes these, not the
/// meeting of two real multipliers.
struct Outside {
  int count = 0;
  bool odd_above = false;  ///< Whether an odd number are real and above 1,
  bool odd_below = false;  ///< or below -1.

  static Outside of(const ProbedOrbit& probed, int neutral);
  bool operator==(const Outside&) const = default;
};

/// Whether the stretch is too short for any multiplier to reach the circle. A tracer in difficulty
/// takes many such steps.
bool is_quiet(const ProbedOrbit& a, const ProbedOrbit& b, int neutral);

/// Whether four successive orbits show that there is no passage between the inner two.
bool is_foreseeable(std::span<const ProbedOrbit, 4> orbits, int neutral);

/// For a stretch next to the Hopf or period-doubling point in which its branch ends, where a
/// modulus leaves 1 as the square of the arclength: whether it does just that.
bool is_plain_departure(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b,
                        int neutral);

/// Whether the stretch from a to b has no passages but those that its ends show, all of them by one
/// multiplier or pair.
bool is_simple(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b, int neutral);

}  // namespace ddesem
