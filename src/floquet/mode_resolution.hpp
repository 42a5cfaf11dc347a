// Whether a mesh resolves the eigenfunctions of the multipliers that decide stability or are
// stored.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/collocation/scales.hpp"

namespace ddesem {

/// An orbit with plateaus needs few intervals there, but its eigenfunctions may oscillate on them.
/// An interval that is many time constants long can then amplify a mode that the equation damps.
class ModeResolution {
 public:
  /// Both arguments must outlive it.
  ModeResolution(const Model& model, const Orbit& orbit) : model_(model), orbit_(orbit) {}

  /// Whether the mesh has such an interval, so that eigenfunctions are worth a look.
  bool is_at_risk();

  /// `mode` is a real solution of the linearised equation, on the breakpoints of the orbit. The
  /// intervals that do not resolve it are remembered.
  bool resolves(const Profile& mode);

  /// The orbit with each such interval halved on which a mode was not resolved; none if there is no
  /// such interval. With delays, all other very long intervals are divided too.
  std::optional<Orbit> refined_orbit() const;

 private:
  const Model& model_;
  const Orbit& orbit_;
  std::optional<Scales> scales_;
  std::vector<bool> is_long_, is_rough_;
};

}  // namespace ddesem
