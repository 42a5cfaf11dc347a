// Halves a stretch of a branch until its parts hide no passages of the unit circle.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/orbits/branch_probe.hpp"

namespace ddesem {

/// Two orbits of a branch, by ascending arclength.
struct Stretch {
  ProbedOrbit a, b;
};

struct StretchSetting {
  int neutral = 0;  ///< The multipliers that stay on the circle all along the branch.
  /// The arclengths of the orbits that stand for the branch's ends, where those are singular.
  std::optional<double> singular_start, singular_end;
};

struct StretchFindings {
  struct Count {
    double arclength = 0;
    int unstable = 0;
  };

  std::vector<Count> counts;
  std::vector<Stretch> changes;  ///< The parts whose ends differ in their stability, in order.
  bool is_out_of_work = false;
};

/// The nontrivial multipliers that cannot be told from the unit circle.
int count_neutral(const Multipliers& multipliers);

/// Whether the orbit's count of unstable multipliers is certain.
bool is_decisive(const std::optional<ProbedOrbit>& probed, int neutral);

/// For a stretch between two decisive orbits.
StretchFindings examine_stretch(BranchProbe& probe, const Stretch& stretch,
                                const StretchSetting& setting);

}  // namespace ddesem
