#include "ddesem/detail/study/family_tracer.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "ddesem/detail/orbits/bifurcation.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

bool wants_bifurcations(const Study& study) {
  return study.multipliers > 0 || study.branch.doublings > 0;
}

Bifurcation end_point(const Study& study, const BranchPoint& end) {
  return wants_bifurcations(study) && study.solver.free.empty()
             ? hopf_at_end(*study.model, *study.start.parameter, end)
             : bifurcation_at(BifurcationType::hopf, end);
}

void add_branch(const Study& study, Family& family, Journey journey) {
  Branch& branch = journey.branch;
  branch.doublings = static_cast<int>(family.branches.size());
  branch.parent = branch.doublings - 1;
  branch.origin = branch.doublings > 0 ? BranchOrigin::period_doubling
                                       : static_cast<BranchOrigin>(study.start.from);
  std::ranges::stable_sort(journey.meetings, {}, &Meeting::target);
  for (std::size_t i = 0; i < journey.meetings.size(); ++i) {
    const auto [value, arclength] = journey.meetings[i];
    const bool is_again = i > 0 && journey.meetings[i - 1].target == value;
    const int number = is_again ? family.crossings.back().number + 1 : 0;
    family.crossings.push_back(
        {value, branch.doublings, number, true, arclength, branch.doublings});
  }
  std::vector<Bifurcation>& found = branch.bifurcations;
  if (journey.starts_in_hopf) {
    found.insert(found.begin(), end_point(study, branch.points.front()));
  }
  if (journey.ends_in_hopf) {
    found.push_back(end_point(study, branch.points.back()));
  }
  family.branches.push_back(std::move(branch));
}

// Records the stability and the bifurcations of the family's next branch. Returns the orbit at the
// period doubling that is nearest to its start, if it has one.
std::optional<Orbit> add_stability(const Study& study, Corrector& corrector, const Curve& curve,
                                   Branch& branch, Family& family,
                                   const std::function<void()>& poll) {
  if (!wants_bifurcations(study)) return std::nullopt;
  const BranchStability stability = analyse_stability(corrector, curve, branch, poll);
  for (std::size_t i = 0; i < branch.points.size(); ++i) {
    branch.points[i].unstable = stability.unstable[i];
  }
  for (const std::string& doubt : stability.doubts) {
    family.notes.push_back("branch " + std::to_string(family.branches.size()) + ": " + doubt);
  }
  const BifurcationPoint* doubling = nullptr;
  for (const BifurcationPoint& point : stability.points) {
    if (!study.branch.contains(point.orbit.parameters[curve.parameter]) ||
        point.orbit.period > study.branch.max_period.value_or(HUGE_VAL)) {
      continue;
    }
    branch.bifurcations.push_back(bifurcation_at(point.type, make_branch_point(point.orbit, {})));
    if (point.type == BifurcationType::period_doubling &&
        (doubling == nullptr || std::abs(point.arclength) < std::abs(doubling->arclength))) {
      doubling = &point;
    }
  }
  return doubling != nullptr ? std::optional(doubling->orbit) : std::nullopt;
}

// Adds the branch from `doubling`, the one from its first period doubling, and so on. Returns why
// there are fewer than the study asks for; empty if there are not.
std::string add_doubled_branches(const Study& study, Corrector& corrector, Curve curve,
                                 std::optional<Orbit> doubling, Family& family,
                                 const std::function<void()>& poll) {
  curve.is_doubled = true;
  for (int parent = 0; parent < study.branch.doublings; ++parent) {
    if (!study.solver.free.empty()) return "the constraints on free parameters hold for one period";
    if (!follows_branch(study)) return "no parameter is continued; sweep one";
    if (!doubling) {
      return "branch " + std::to_string(parent) +
             " has no period doubling as far as it was followed; sweep further, or widen [branch] "
             "range";
    }
    try {
      Journey journey = follow(corrector, curve, point_at_doubling(*study.model, *doubling, parent),
                               false, branch_targets(study), study.branch, poll);
      doubling = add_stability(study, corrector, curve, journey.branch, family, poll);
      add_branch(study, family, std::move(journey));
    } catch (const NumericalError& error) {
      return error.what();
    }
  }
  return {};
}

void add_branches(const Study& study, Family& family, const TraceObserver& observer) {
  Corrector corrector(*study.model, observer);
  const std::function<void()>& poll = observer.poll;
  Start origin = find_start(study, family.index, corrector, family.notes, poll);
  const std::vector<double> targets = branch_targets(study);
  Journey journey;
  Curve curve;
  if (targets.empty()) {
    origin.point.tangent = multiple(0, origin.point.orbit);
    journey = {{0, {origin.point}, {}, {}}, {Meeting()}};
  } else {
    curve = study_curve(study, origin.point.orbit);
    const BranchPoint first =
        origin.is_hopf_point ? origin.point : point_at_orbit(corrector, curve, origin.point.orbit);
    journey = follow(corrector, curve, first, !origin.is_hopf_point, targets, study.branch, poll);
  }
  if (origin.hopf)
    journey.branch.bifurcations.insert(journey.branch.bifurcations.begin(), *origin.hopf);
  std::optional<Orbit> doubling =
      add_stability(study, corrector, curve, journey.branch, family, poll);
  add_branch(study, family, std::move(journey));
  const std::string obstacle =
      add_doubled_branches(study, corrector, curve, std::move(doubling), family, poll);
  if (!obstacle.empty()) {
    family.notes.push_back("Followed " + std::to_string(family.branches.size() - 1) + " of " +
                           counted(study.branch.doublings, "doubling") + ": " + obstacle);
  }
}

}  // namespace

Family trace_branches(const Study& study, std::size_t index, const TraceObserver& observer) {
  Family family;
  family.index = index;
  try {
    add_branches(study, family, observer);
  } catch (const NumericalError& error) {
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
