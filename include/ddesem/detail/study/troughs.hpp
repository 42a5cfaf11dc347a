// Recognises variables that fall far below their peak and then recover by their own growth, which
// magnifies every error that was made while they were small.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/simulation/simulation.hpp"

namespace ddesem {

/// A trough is deep below this share of the peak. The multipliers' errors grow by its inverse.
inline constexpr double deep_trough = 1e-4;

/// If the orbit has such a deep trough, the signed peak of each variable that takes part in it,
/// and 0 for the others; otherwise empty. Only the values at the representation points are used.
std::vector<double> trough_peaks(const Model& model, const Orbit& orbit);

/// The same for the first oscillations of the solution from a history. The work is bounded.
std::vector<double> trough_peaks(const std::shared_ptr<const Model>& model,
                                 std::span<const double> parameters, const InitialHistory& history);

/// Whether a variable with one of these peaks ends deep and far below any recovery that it had, in
/// such a short simulation.
bool dies_out(const std::shared_ptr<const Model>& model, const std::vector<double>& peaks,
              std::span<const double> parameters, const InitialHistory& history);

/// A deep trough towards a level that the variable cannot cross, such as x = -1 in
/// x' = -a x(t - 1) (1 + x).
struct LevelTrough {
  int component = 0;
  double level = 0;
  bool is_above = true;  ///< Whether the variable stays above the level.
  double depth = 0;      ///< Its least distance from the level, as a share of its range.

  /// Whether errors, magnified by 1 / depth, can spoil an orbit that has a small Err.
  bool is_precarious() const { return depth < 1e-7; }

  /// Whether rounding errors leave the orbit fewer than six digits, or the error of its trivial
  /// multiplier shows that the mesh leaves fewer than five.
  bool spoils(const Model& model, const Orbit& orbit) const;

  /// Says what happens, and how to rewrite the equations.
  std::string advice(const Signature& names) const;
};

/// The deepest of the orbit, if it has any.
std::optional<LevelTrough> level_trough(const Model& model, const Orbit& orbit);

/// One in which the solution from a history gets stuck. Its depth is 0. The work is bounded.
std::optional<LevelTrough> level_trough(const Model& model, std::span<const double> parameters,
                                        const InitialHistory& history);

}  // namespace ddesem
