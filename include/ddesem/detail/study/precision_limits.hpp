// Marks the parts of a family's branches that double precision cannot hold.
#pragma once

#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// Their points and bifurcations are dropped; those that a case starts from stay, without a count
/// of multipliers. The branch's ending, and the values that lie beyond it, get the cause and the
/// remedy. `traced` is the study in the family's formulation, in whose variables the family still
/// is.
void mark_precision_limits(const Study& traced, const Signature& user_names, Family& family);

/// Gives this reason for the unmet values of the continued axis for which `applies` holds.
void explain_absences(Family& family, const std::string& reason,
                      const std::function<bool(int value)>& applies);

}  // namespace ddesem
