// The parts of a linearisation whose characteristic roots can be found one part at a time.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// Linear equations whose variables are numbered from 0.
struct Subsystem {
  std::vector<bool> algebraic;
  std::vector<LinearTerm> terms;     ///< Merged, and with the algebraic equations isolated.
  std::vector<LinearTerm> discrete;  ///< Those of them that are not nodes of a kernel.

  bool has_kernel() const { return discrete.size() < terms.size(); }

  /// The number of differential equations, which without delays is that of the roots.
  int order() const;

  /// No root with Re z >= `line` has |Im z| at or above this. It is 0 if there is no such root, and
  /// infinite if no bound was found. `rate` is a first guess.
  double frequency_bound(double line, double rate) const;

  /// Further left, exp(-z delay) nears overflow or magnifies what was cut off from a kernel.
  double leftmost_line() const;

  /// The same equations with every delay set to 0.
  Subsystem without_delays() const;
};

/// The sets of variables that act on each other both ways. The determinant is the product of
/// theirs, so the terms between them, and their delays, make no roots. `resampled` is as for
/// `is_discrete`.
std::vector<Subsystem> split_system(std::span<const LinearTerm> terms,
                                    std::span<const LinearTerm> resampled,
                                    const std::vector<bool>& algebraic);

}  // namespace ddesem
