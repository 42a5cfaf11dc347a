#include "ddesem/detail/study/extinction.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/study/precision_limits.hpp"

namespace ddesem {

void name_extinctions(const Study& study, const std::vector<double>& peaks, Family& family) {
  // The parameter is within about this share of its value at the extinction, so has six digits.
  constexpr double vanished = 1e-7;
  for (Branch& branch : family.branches) {
    if (branch.ending.empty() || branch.points.empty() || !study.start.parameter) continue;
    for (const BranchPoint* end : {&branch.points.front(), &branch.points.back()}) {
      for (std::size_t k = 0; k < peaks.size(); ++k) {
        if (!(std::max(end->max[k], -end->min[k]) < vanished * std::abs(peaks[k]))) continue;
        branch.ending = ending_at(study, end->orbit) + ", where " +
                        study.model->signature().variables[k] + " dies out";
      }
    }
  }
}

Study study_of_values(const Study& study, const std::vector<int>& values) {
  Study part = study;
  part.start.from = StartOptions::From::simulation;
  part.branch.doublings = 0;
  part.branch.switches = 0;
  part.parameters[*study.start.parameter].reset();
  Axis& axis = *std::ranges::find(part.sweep, *study.start.parameter, &Axis::parameter);
  axis.values.clear();
  for (const int value : values) axis.values.push_back(continued_axis(study)->values[value]);
  return part;
}

void merge_part(Family& family, Family part, const std::vector<int>& values) {
  for (const Absence& absence : part.absences) {
    explain_absences(family, {values[absence.value]}, absence.reason);
  }
  if (part.branches.empty()) return;
  const int offset = static_cast<int>(family.branches.size());
  for (Crossing crossing : part.crossings) {
    // It fills rows that the sweep has already.
    if (!crossing.met || crossing.number > 0) continue;
    crossing.value = values[crossing.value];
    crossing.branch_index += offset;
    *std::ranges::find_if(family.crossings, [&](const Crossing& row) {
      return !row.met && row.value == crossing.value;
    }) = crossing;
    std::erase_if(family.absences, [&](const Absence& at) { return at.value == crossing.value; });
  }
  family.formulations.resize(offset);
  part.formulations.resize(part.branches.size());
  for (std::size_t i = 0; i < part.branches.size(); ++i) {
    part.branches[i].origin = BranchOrigin::simulation;
    family.notes.push_back("Branch " + std::to_string(family.branches.size()) +
                           " starts from a simulation at a value where a variable dies out");
    family.branches.push_back(std::move(part.branches[i]));
    family.formulations.push_back(std::move(part.formulations[i]));
  }
  family.failure.clear();
}

}  // namespace ddesem
