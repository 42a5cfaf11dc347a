#include "ddesem/detail/study/family_tracer.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "ddesem/detail/orbits/bifurcation.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "unmet_values.hpp"

namespace ddesem {
namespace {

// A value lies on a vertical branch if it is within this share of the span from it.
constexpr double on_vertical_branch = 1e-7;

BranchOrigin origin_of(StartOptions::From from) {
  if (from == StartOptions::From::hopf) return BranchOrigin::hopf;
  return from == StartOptions::From::file ? BranchOrigin::file : BranchOrigin::simulation;
}

// The first branch, then those that simulations find for the values that it left. The doublings
// follow from the first of them that has a period doubling.
class FamilyTracer {
 public:
  FamilyTracer(const Study& study, std::size_t index, const TraceObserver& observer)
      : study_(study),
        poll_(observer.poll),
        corrector_(*study.model, observer),
        targets_(branch_targets(study)) {
    family_.index = index;
  }

  Family run() {
    std::optional<SearchFailure> search_failure;
    try {
      add_first_branch();
    } catch (const SearchFailure& failure) {
      search_failure = failure;
      equilibrium_ = failure.equilibrium;
      family_.failure = failure.what();
    } catch (const NumericalError& error) {
      family_.failure = error.what();
    }
    add_doubled_branches();
    if (!targets_.empty()) account_for_unmet_values(search_failure);
    add_notes();
    add_unmet_crossings();
    return std::move(family_);
  }

 private:
  bool wants_bifurcations() const { return study_.multipliers > 0 || study_.branch.doublings > 0; }

  std::string setting(double value) const {
    return study_.model->signature().parameters[*study_.start.parameter] + " = " +
           to_text(value, 10);
  }

  Journey follow_branch(const Curve& curve, const BranchPoint& first, bool both_ways,
                        const std::vector<double>& targets) {
    return wants_bifurcations()
               ? follow_and_probe(corrector_, curve, first, both_ways, targets, study_.branch,
                                  poll_)
               : follow(corrector_, curve, first, both_ways, targets, study_.branch, poll_);
  }

  void add_first_branch() {
    const BranchOrigin origin = origin_of(study_.start.from);
    corrector_.begin_branch(origin);
    Start start = find_start(study_, family_.index, corrector_, family_.notes, poll_);
    Journey journey;
    Curve curve;
    if (targets_.empty()) {
      start.point.tangent = multiple(0, start.point.orbit);
      journey = {{0, {start.point}, {}, {}}, {Meeting()}};
    } else {
      curve = study_curve(study_, start.point.orbit);
      const BranchPoint first =
          start.is_hopf_point ? start.point : point_at_orbit(corrector_, curve, start.point.orbit);
      journey = follow_branch(curve, first, !start.is_hopf_point, targets_);
    }
    if (start.hopf) {
      journey.branch.bifurcations.push_back(*start.hopf);
      equilibrium_ = start.hopf->min;
    }
    if (journey.is_vertical) vertical_ = curve;
    is_out_of_steps_ = journey.is_out_of_steps;
    detour_ = journey.detour;
    journey.branch.origin = origin;
    add_branch(curve, std::move(journey));
  }

  // It fills rows that the sweep has already, so each unmet value is met once, nearest to `orbit`.
  void add_simulated_branch(const Orbit& orbit, UnmetValues& unmet) {
    std::vector<int> open;
    std::vector<double> targets;
    for (int value = 0; value < targets_.size(); ++value) {
      if (unmet.is_met(value)) continue;
      open.push_back(value);
      targets.push_back(targets_[value]);
    }
    Curve curve = study_curve(study_, orbit);
    curve.span = span_of(orbit.parameters[curve.parameter], targets, study_.branch);
    BranchPoint first = point_at_orbit(corrector_, curve, orbit);
    first.orbit.parameters = orbit.parameters;
    Journey journey = follow_branch(curve, first, true, targets);
    std::ranges::stable_sort(journey.meetings, {}, [](Meeting m) { return std::abs(m.arclength); });
    for (const Meeting& meeting : std::exchange(journey.meetings, {})) {
      if (unmet.is_met(open[meeting.target])) continue;
      unmet.meet(open[meeting.target]);
      journey.meetings.push_back({open[meeting.target], meeting.arclength});
    }
    if (journey.meetings.empty()) return;
    family_.notes.push_back("A simulation at " + setting(orbit.parameters[curve.parameter]) +
                            " found an orbit of period " + to_text(orbit.period, 8) +
                            ", from which branch " + std::to_string(family_.branches.size()) +
                            " starts");
    journey.branch.origin = BranchOrigin::simulation;
    add_branch(curve, std::move(journey));
  }

  void add_doubled_branches() {
    if (!study_.solver.free.empty() || targets_.empty()) return;
    while (doubled_ < study_.branch.doublings && doubling_ && doubling_failure_.empty()) {
      const auto [parent, doubling] = *std::exchange(doubling_, std::nullopt);
      Curve curve = study_curve(study_, doubling.orbit);
      curve.is_doubled = true;
      corrector_.begin_branch(BranchOrigin::period_doubling);
      corrector_.report(TraceReport::Stage::correcting, doubling.orbit.parameters);
      try {
        Journey journey = follow_branch(curve, point_at_doubling(*study_.model, doubling, doubled_),
                                        false, targets_);
        journey.branch.doublings = ++doubled_;
        journey.branch.parent = parent;
        journey.branch.origin = BranchOrigin::period_doubling;
        add_branch(curve, std::move(journey));
      } catch (const NumericalError& error) {
        doubling_failure_ = error.what();
      }
    }
  }

  void add_branch(const Curve& curve, Journey journey) {
    Branch& branch = journey.branch;
    const auto hopf_at = [&](const BranchPoint& end) {
      return wants_bifurcations() && study_.solver.free.empty()
                 ? hopf_at_end(corrector_.observer(), *study_.model, curve.parameter, end)
                 : extrapolated_hopf(end);
    };
    if (journey.starts_in_hopf) {
      branch.bifurcations.insert(branch.bifurcations.begin(), hopf_at(branch.points.front()));
    }
    const BranchStability stability =
        wants_bifurcations() ? add_stability(curve, branch) : BranchStability();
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
    family_.branches.push_back(std::move(branch));
  }

  BranchStability add_stability(const Curve& curve, Branch& branch) {
    BranchStability stability = analyse_stability(corrector_, curve, branch, poll_);
    for (std::size_t i = 0; i < branch.points.size(); ++i) {
      branch.points[i].unstable = stability.unstable[i];
    }
    branch.doubts = stability.doubts;
    const bool continues_cascade = branch.doublings == doubled_;
    for (const BifurcationPoint& point : stability.points) {
      const double value = point.orbit.parameters[curve.parameter];
      if (!study_.branch.contains(value)) {
        branch.doubts.push_back("it has a bifurcation at " + setting(value) +
                                ", which lies outside [branch] range and is not listed");
        continue;
      }
      branch.bifurcations.push_back(bifurcation_at(point));
      if (continues_cascade && point.type == BifurcationType::period_doubling &&
          (!doubling_ || std::abs(point.arclength) < std::abs(doubling_->second.arclength))) {
        doubling_ = {static_cast<int>(family_.branches.size()), branch.bifurcations.back()};
      }
    }
    return stability;
  }

  void account_for_unmet_values(const std::optional<SearchFailure>& search_failure) {
    UnmetValues unmet(study_, family_.index, equilibrium_);
    for (const Crossing& crossing : family_.crossings) {
      if (crossing.branch == 0) unmet.meet(crossing.value);
    }
    if (vertical_) explain_vertical_branch(unmet);
    // A limit that the user set on the steps is not worked around.
    if (study_.start.may_simulate && study_.solver.free.empty() && !is_out_of_steps_) {
      simulate_for(unmet);
      if (!family_.failure.empty()) account_for_failure(search_failure, unmet.first_finding());
    }
    if (family_.branches.empty() && !study_.start.may_simulate) return;
    const std::string advice = study_.branch.range ? "" : " ([branch] range follows it further)";
    family_.absences = unmet.absences(
        detour_.empty() ? "" : "the branch leads away, to " + detour_ + advice, poll_);
  }

  void explain_vertical_branch(UnmetValues& unmet) const {
    const double value = family_.branches[0].points[0].orbit.parameters[vertical_->parameter];
    const auto [low, high] = vertical_->span.value_or(std::pair(value, value));
    for (int i = 0; i < targets_.size(); ++i) {
      if (std::abs(targets_[i] - value) >
          on_vertical_branch * std::max(high - low, std::abs(value)))
        continue;
      unmet.explain(i,
                    "it is vertical there, with a whole family of orbits. To choose one, name the "
                    "parameter under [solver] free and fix the period under [constraints]");
    }
  }

  void simulate_for(UnmetValues& unmet) {
    while (true) {
      corrector_.begin_branch(BranchOrigin::simulation);
      const std::optional<Orbit> orbit = unmet.find_orbit(corrector_, poll_);
      if (!orbit) return;
      try {
        add_simulated_branch(*orbit, unmet);
      } catch (const NumericalError& error) {
        family_.notes.push_back("A simulation at " +
                                setting(orbit->parameters[*study_.start.parameter]) +
                                " found an orbit, but " + error.what());
      }
      add_doubled_branches();
    }
  }

  // After the simulations, for a family whose first branch could not be started.
  void account_for_failure(const std::optional<SearchFailure>& search, const std::string& finding) {
    const std::string cause = search ? search->finding : family_.failure;
    if (!family_.branches.empty()) {
      family_.notes.insert(family_.notes.begin(), "No branch starts from a Hopf point: " + cause);
      family_.failure.clear();
      return;
    }
    family_.failure = cause +
                      (finding.empty() ? "" : ". No simulation found an orbit either: " + finding) +
                      (search ? ". " + search->advice : "");
  }

  std::string lack_of_doublings() const {
    if (!doubling_failure_.empty()) return doubling_failure_;
    if (!study_.solver.free.empty())
      return "the constraints on free parameters hold for one period";
    if (targets_.empty()) return "no parameter is continued; sweep one";
    const auto last = std::ranges::find(family_.branches, doubled_, &Branch::doublings);
    return "branch " + std::to_string(last - family_.branches.begin()) +
           " has no period doubling as far as it was followed; " +
           (study_.branch.range ? "widen [branch] range" : "sweep further, or give [branch] range");
  }

  void add_notes() {
    if (!family_.branches.empty() && doubled_ < study_.branch.doublings) {
      family_.notes.push_back("Followed " + std::to_string(doubled_) + " of " +
                              counted(study_.branch.doublings, "doubling") + ": " +
                              lack_of_doublings());
    }
    std::vector<double> unstable;
    for (const auto& [value, is_unstable] : only_unstable_) {
      if (is_unstable && !targets_.empty()) unstable.push_back(targets_[value]);
    }
    if (unstable.empty()) return;
    const auto [low, high] = std::ranges::minmax(unstable);
    const std::string where = low == high ? setting(low)
                                          : counted(unstable.size(), "value") + " from " +
                                                setting(low) + " to " + to_text(high, 10);
    family_.notes.push_back(
        "Every orbit found is unstable at " + where + "; a stable one may lie " +
        (study_.branch.range ? "" : "past a fold, which [branch] range follows, or ") +
        "on another branch, which [start] from = all looks for");
  }

  void add_unmet_crossings() {
    const Axis* axis = continued_axis(study_);
    std::vector<bool> met(axis != nullptr ? axis->values.size() : 1);
    for (const Crossing& crossing : family_.crossings) {
      if (crossing.branch == 0) met[crossing.value] = true;
    }
    for (int value = 0; value < met.size(); ++value) {
      if (!met[value]) family_.crossings.push_back({value, 0, 0, false, 0});
    }
    std::ranges::sort(family_.crossings, {},
                      [](const Crossing& c) { return std::tuple(c.branch, c.value, c.number); });
  }

  const Study& study_;
  const std::function<void()>& poll_;
  Corrector corrector_;
  std::vector<double> targets_;
  Family family_;

  // Of the first branch
  std::vector<double> equilibrium_;
  std::optional<Curve> vertical_;
  bool is_out_of_steps_ = false;
  std::string detour_;

  int doubled_ = 0;
  std::optional<std::pair<int, Bifurcation>> doubling_;  // The next to leave from, and its branch
  std::string doubling_failure_;
  std::map<int, bool> only_unstable_;  // For each value that was met
};

}  // namespace

Family trace_branches(const Study& study, std::size_t index, const TraceObserver& observer) {
  return FamilyTracer(study, index, observer).run();
}

}  // namespace ddesem
