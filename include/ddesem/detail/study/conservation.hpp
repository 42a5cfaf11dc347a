// Conserved quantities, which make an orbit one of a family. A sum of variables is held at its
// starting value; for the others, the user is told the cause and the remedy.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "ddesem/detail/study/formulation.hpp"

namespace ddesem {

struct Conservation {
  std::vector<HeldSum> sums;  ///< At the values of the start, and without pivots.
  std::vector<double> state;  ///< Of the start.
  /// Names a quantity that seems conserved and cannot be held, and what to do; usually empty.
  std::string obstacle;
};

Conservation find_conservation(const Study& study, std::size_t family);

/// The sums with pivots, and the logarithms. A pivot is a difference of larger numbers, so it is a
/// variable without a logarithm; where a sum has none, one of them loses its logarithm.
Formulation formulate(const Conservation& conservation, std::vector<double> peaks);

/// "The equations conserve S + I + R, which is held at 1, its value at the start".
std::string held_sums_note(const Signature& names, const std::vector<HeldSum>& sums);

/// Whether a multiplier besides the trivial one is 1, as far as a branch's orbit can tell.
bool has_neutral_multiplier(const Model& model, const Orbit& orbit);

/// If `guess` is one of a family of orbits, from which Newton's method would pick any, the cause
/// and the remedy; otherwise empty.
std::string why_not_isolated(const Model& model, const Orbit& guess, const std::string& obstacle);

}  // namespace ddesem
