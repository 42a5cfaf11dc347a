// A variable with a logarithm cannot be 0. The values of a sweep at which it dies out therefore get
// a search of their own, by simulation.
#pragma once

#include <vector>

#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// Says so in the ending of each branch along which a variable with a logarithm vanishes. The
/// family is in the user's variables.
void name_extinctions(const Study& study, const std::vector<double>& peaks, Family& family);

/// The study for these values of its continued axis alone, started by simulation.
Study study_of_values(const Study& study, const std::vector<int>& values);

/// Gives `family` the branches and findings of `part`, which was traced for those values.
void merge_part(Family& family, Family part, const std::vector<int>& values);

}  // namespace ddesem
