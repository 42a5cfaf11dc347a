#include "ddesem/sweep/family.hpp"

#include <algorithm>
#include <tuple>

#include "ddesem/continuation/first_point.hpp"
#include "ddesem/continuation/follow.hpp"
#include "ddesem/support/error.hpp"
#include "ddesem/sweep/origin.hpp"

namespace ddesem {
namespace {

void add_branch(Family& family, Journey journey) {
  Branch& branch = journey.branch;
  branch.doublings = static_cast<int>(family.branches.size());
  std::ranges::stable_sort(journey.meetings, {}, &Meeting::target);
  for (std::size_t i = 0; i < journey.meetings.size(); ++i) {
    const auto [value, arclength] = journey.meetings[i];
    const bool is_again = i > 0 && journey.meetings[i - 1].target == value;
    const int number = is_again ? family.crossings.back().number + 1 : 0;
    family.crossings.push_back({value, branch.doublings, number, true, arclength});
  }
  std::vector<Bifurcation>& found = branch.bifurcations;
  if (journey.starts_in_hopf) {
    found.insert(found.begin(), bifurcation_at(BifurcationType::hopf, branch.points.front()));
  }
  if (journey.ends_in_hopf) {
    found.push_back(bifurcation_at(BifurcationType::hopf, branch.points.back()));
  }
  family.branches.push_back(std::move(branch));
}

void trace_branches(const Study& study, Family& family, const std::function<void()>& poll) {
  Corrector corrector(*study.model);
  Origin origin = find_origin(study, family.index, corrector, family.notes, poll);
  const std::vector<double> targets = branch_targets(study);
  Journey journey;
  if (targets.empty()) {
    origin.point.tangent = multiple(0, origin.point.orbit);
    journey = {{0, {origin.point}, {}, {}}, {Meeting()}};
  } else {
    const Curve curve = study_curve(study, origin.point.orbit);
    const BranchPoint first =
        origin.is_hopf_point ? origin.point : point_at_orbit(corrector, curve, origin.point.orbit);
    journey = follow(corrector, curve, first, !origin.is_hopf_point, targets, study.branch, poll);
  }
  if (origin.hopf)
    journey.branch.bifurcations.insert(journey.branch.bifurcations.begin(), *origin.hopf);
  add_branch(family, std::move(journey));
}

}  // namespace

Family trace_family(const Study& study, std::size_t index, const std::function<void()>& poll) {
  Family family;
  family.index = index;
  try {
    trace_branches(study, family, poll);
  } catch (const RunError& error) {
    family.failure = error.what();
  }

  const Axis* axis = continued_axis(study);
  std::vector<bool> met(axis != nullptr ? axis->values.size() : 1);
  for (const Crossing& crossing : family.crossings) {
    if (crossing.branch == 0) met[crossing.value] = true;
  }
  for (int value = 0; value < met.size(); ++value) {
    if (!met[value]) family.crossings.push_back({value, 0, 0, false, 0});
  }
  std::ranges::sort(family.crossings, {},
                    [](const Crossing& c) { return std::tuple(c.branch, c.value, c.number); });
  return family;
}

}  // namespace ddesem
