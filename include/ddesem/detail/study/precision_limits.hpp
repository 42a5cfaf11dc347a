// Marks the parts of a family's branches that double precision cannot hold.
#pragma once

#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// Their points and bifurcations are dropped; those that a case starts from stay, without a count
/// of multipliers. The branch's ending, and the values that lie beyond it, get the cause and the
/// remedy. Returns those values. The family is still in the variables of `traced`, which has
/// logarithms where `peaks` says so.
std::vector<int> mark_precision_limits(const Study& traced, const Signature& user_names,
                                       const std::vector<double>& peaks, Family& family);

/// "ends at tau = 1.5 and period 4.2", for a study with a continued parameter.
std::string ending_at(const Study& study, const Orbit& orbit);

/// The indices, in the continued axis, of the values without an orbit; ascending.
std::vector<int> unmet_values(const Family& family);

void explain_absences(Family& family, const std::vector<int>& values, const std::string& reason);

}  // namespace ddesem
