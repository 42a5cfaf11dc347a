#include "branch_record.hpp"

#include <algorithm>
#include <utility>

namespace ddesem {

bool wants_bifurcations(const Study& study) {
  return study.multipliers > 0 || study.branch.doublings > 0 || study.branch.switches > 0;
}

std::string continued_setting(const Study& study, double value) {
  return study.model->signature().parameters[*study.start.parameter] + " = " + to_text(value, 10);
}

void BranchRecord::add(const Curve& curve, Journey journey) {
  Branch& branch = journey.branch;
  const auto hopf_at = [&](const BranchPoint& end) {
    return wants_bifurcations(study_) && study_.solver.free.empty()
               ? hopf_at_end(corrector_.observer(), *study_.model, curve.parameter, end)
               : extrapolated_hopf(end);
  };
  if (journey.starts_in_hopf) {
    branch.bifurcations.insert(branch.bifurcations.begin(), hopf_at(branch.points.front()));
  }
  const BranchStability stability =
      wants_bifurcations(study_) ? add_stability(curve, branch) : BranchStability();
  if (journey.ends_in_hopf) branch.bifurcations.push_back(hopf_at(branch.points.back()));
  for (Bifurcation& end : journey.homoclinic_ends) {
    std::vector<Bifurcation>& list = branch.bifurcations;
    list.insert(end.arclength < 0 ? list.begin() : list.end(), std::move(end));
  }

  std::ranges::stable_sort(journey.meetings, {}, &Meeting::target);
  for (std::size_t i = 0; i < journey.meetings.size(); ++i) {
    const auto [value, arclength] = journey.meetings[i];
    const bool is_again = i > 0 && journey.meetings[i - 1].target == value;
    const int number = is_again ? family_.crossings.back().number + 1 : 0;
    family_.crossings.push_back({value, branch.doublings, number, true, arclength,
                                 static_cast<int>(family_.branches.size())});
    bool& is_unstable = only_unstable_.try_emplace(value, true).first->second;
    is_unstable = is_unstable && shows_instability(stability.unstable_at(arclength));
  }
  if (curves_.empty()) starts_vertically_ = journey.is_vertical;
  curves_.push_back(curve);
  family_.branches.push_back(std::move(branch));
}

BranchStability BranchRecord::add_stability(const Curve& curve, Branch& branch) {
  BranchStability stability =
      analyse_stability(corrector_, curve, branch, corrector_.observer().poll);
  for (std::size_t i = 0; i < branch.points.size(); ++i) {
    branch.points[i].unstable = stability.unstable[i];
  }
  branch.doubts.insert(branch.doubts.end(), stability.doubts.begin(), stability.doubts.end());
  for (const BifurcationPoint& point : stability.points) {
    const double value = point.orbit.parameters[curve.parameter];
    if (study_.branch.contains(value)) {
      branch.bifurcations.push_back(bifurcation_at(point));
    } else {
      branch.doubts.push_back("it has a bifurcation at " + continued_setting(study_, value) +
                              ", which lies outside [branch] range and is not listed");
    }
  }
  return stability;
}

std::vector<int> BranchRecord::only_unstable() const {
  std::vector<int> targets;
  for (const auto& [target, is_unstable] : only_unstable_) {
    if (is_unstable) targets.push_back(target);
  }
  return targets;
}

}  // namespace ddesem
