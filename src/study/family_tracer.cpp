#include "ddesem/detail/study/family_tracer.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "branch_queue.hpp"
#include "branch_record.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "survey.hpp"
#include "unmet_values.hpp"

namespace ddesem {
namespace {

// A value lies on a vertical branch if it is within this share of the span from it.
constexpr double on_vertical_branch = 1e-7;

BranchOrigin origin_of(StartOptions::From from) {
  if (from == StartOptions::From::hopf || from == StartOptions::From::all)
    return BranchOrigin::hopf;
  if (from == StartOptions::From::guess) return BranchOrigin::guess;
  return from == StartOptions::From::file ? BranchOrigin::file : BranchOrigin::simulation;
}

// The first branch, then those that simulations find for the values that it left. The doublings
// follow from the first of them that has a period doubling. With `from = all` or `switch`, every
// start goes into a queue instead, which follows each branch through the whole range.
class FamilyTracer {
 public:
  FamilyTracer(Study study, std::size_t index, const TraceObserver& observer)
      : study_(std::move(study)),
        poll_(observer.poll),
        corrector_(*study_.model, observer),
        targets_(branch_targets(study_)),
        record_(study_, corrector_, family_) {
    family_.index = index;
    const bool has_many_starts = wants_all() || study_.branch.switches > 0;
    if (has_many_starts && obstacle_to_offshoots().empty()) {
      queue_.emplace(study_, corrector_, record_);
    }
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
    if (queue_ && !study_.branch.range) choose_range({});
    if (queue_ && wants_all())
      survey_.emplace(study_, corrector_, record_, *queue_).add_hopf_points();
    add_offshoots();
    if (queue_ && family_.branches.empty() && family_.failure.empty()) {
      family_.failure = queue_->first_failure();
    }
    if (!targets_.empty()) account_for_unmet_values(search_failure);
    add_notes();
    add_unmet_crossings();
    return std::move(family_);
  }

 private:
  bool wants_all() const { return study_.start.from == StartOptions::From::all; }
  std::string setting(double value) const { return continued_setting(study_, value); }

  // Why no branch can leave another; empty if one can.
  std::string obstacle_to_offshoots() const {
    if (!study_.solver.free.empty())
      return "the constraints on free parameters hold for one period";
    return targets_.empty() ? "no parameter is continued; sweep one" : "";
  }

  Journey follow_branch(const Curve& curve, const BranchPoint& first, bool both_ways,
                        const std::vector<double>& targets) {
    return wants_bifurcations(study_)
               ? follow_and_probe(corrector_, curve, first, both_ways, targets, study_.branch,
                                  poll_)
               : follow(corrector_, curve, first, both_ways, targets, study_.branch, poll_);
  }

  void add_first_branch() {
    const BranchOrigin origin = origin_of(study_.start.from);
    corrector_.begin_branch(origin);
    // With `from = all` this Hopf point is one of many, and how it was chosen is of no interest.
    std::vector<std::string> unused_notes;
    Start start = find_start(study_, family_.index, corrector_,
                             wants_all() ? unused_notes : family_.notes, poll_);
    if (start.hopf) equilibrium_ = start.hopf->min;
    if (queue_ && study_.branch.range) return enqueue(origin, std::move(start.point));
    Journey journey;
    Curve curve;
    if (targets_.empty()) {
      start.point.tangent = multiple(0, start.point.orbit);
      journey = {{0, {start.point}, {}, {}}, {Meeting()}};
    } else {
      curve = study_curve(study_, start.point.orbit);
      const BranchPoint first =
          start.is_hopf_point ? start.point : point_at_orbit(corrector_, curve, start.point.orbit);
      if (queue_) {
        choose_range(
            follow(corrector_, curve, first, !start.is_hopf_point, targets_, study_.branch, poll_));
        return enqueue(origin, std::move(start.point));
      }
      journey = follow_branch(curve, first, !start.is_hopf_point, targets_);
    }
    if (start.hopf) journey.branch.bifurcations.push_back(*start.hopf);
    is_out_of_steps_ = journey.is_out_of_steps;
    detour_ = journey.detour;
    journey.branch.origin = origin;
    add_branch(curve, std::move(journey));
  }

  void enqueue(BranchOrigin origin, BranchPoint first) {
    queue_->add({.origin = origin, .first = std::move(first)});
  }

  void choose_range(const Journey& first) {
    const auto [low, high] = study_.branch.range.emplace(default_range(study_, first));
    family_.notes.push_back("Branches are followed from " + setting(low) + " to " +
                            to_text(high, 10) + "; [branch] range changes that");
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

  void add_offshoots() {
    if (queue_) return queue_->work_off();
    if (obstacle_to_offshoots().empty()) add_doubled_branches();
  }

  void add_doubled_branches() {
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
    record_.add(curve, std::move(journey));
    const Branch& branch = family_.branches.back();
    if (branch.doublings != doubled_) return;
    for (const Bifurcation& point : branch.bifurcations) {
      if (point.type == BifurcationType::period_doubling &&
          (!doubling_ || std::abs(point.arclength) < std::abs(doubling_->second.arclength))) {
        doubling_ = {static_cast<int>(family_.branches.size()) - 1, point};
      }
    }
  }

  void strike_off_met_values(UnmetValues& unmet) const {
    for (const Crossing& crossing : family_.crossings) {
      if (crossing.branch == 0) unmet.meet(crossing.value);
    }
  }

  void account_for_unmet_values(const std::optional<SearchFailure>& search_failure) {
    UnmetValues unmet(study_, family_.index, equilibrium_);
    strike_off_met_values(unmet);
    if (record_.starts_vertically()) explain_vertical_branch(unmet);
    // A limit that the user set on the steps is not worked around.
    if (queue_) is_out_of_steps_ = !wants_all() && queue_->is_out_of_steps();
    if (falls_back_on_simulation(study_) && study_.solver.free.empty() && !is_out_of_steps_) {
      simulate_for(unmet);
      if (survey_) survey_->simulate();
      strike_off_met_values(unmet);
      if (!family_.failure.empty()) account_for_failure(search_failure, unmet.first_finding());
    }
    if (family_.branches.empty() && !falls_back_on_simulation(study_)) return;
    const std::string advice = study_.branch.range ? "" : " ([branch] range follows it further)";
    family_.absences = unmet.absences(
        detour_.empty() ? "" : "the branch leads away, to " + detour_ + advice, poll_);
  }

  void explain_vertical_branch(UnmetValues& unmet) const {
    const Curve& curve = record_.curve(0);
    const double value = family_.branches[0].points[0].orbit.parameters[curve.parameter];
    const auto [low, high] = curve.span.value_or(std::pair(value, value));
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
        if (queue_) {
          enqueue(BranchOrigin::simulation, make_branch_point(*orbit, {}));
        } else {
          add_simulated_branch(*orbit, unmet);
        }
      } catch (const NumericalError& error) {
        family_.notes.push_back("A simulation at " +
                                setting(orbit->parameters[*study_.start.parameter]) +
                                " found an orbit, but " + error.what());
      }
      add_offshoots();
      strike_off_met_values(unmet);
    }
  }

  // After the simulations, for a family whose first branch could not be started.
  void account_for_failure(const std::optional<SearchFailure>& search, const std::string& finding) {
    const std::string cause = search ? search->finding : family_.failure;
    if (!family_.branches.empty()) {
      if (!wants_all())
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
    if (std::string obstacle = obstacle_to_offshoots(); !obstacle.empty()) return obstacle;
    if (queue_) return "no further one was found and followed in the range";
    const auto last = std::ranges::find(family_.branches, doubled_, &Branch::doublings);
    return "branch " + std::to_string(last - family_.branches.begin()) +
           " has no period doubling as far as it was followed; " +
           (study_.branch.range ? "widen [branch] range" : "sweep further, or give [branch] range");
  }

  void add_notes() {
    if (survey_) survey_->add_notes();
    if (queue_) queue_->note_what_was_left_out();
    for (const Branch& branch : family_.branches) doubled_ = std::max(doubled_, branch.doublings);
    if (!queue_ && study_.branch.switches > 0 && !study_.solver.free.empty()) {
      family_.notes.emplace_back("With [solver] free, no branch point of orbits is switched at");
    }
    if (!family_.branches.empty() && doubled_ < study_.branch.doublings) {
      family_.notes.push_back("Followed " + std::to_string(doubled_) + " of " +
                              counted(study_.branch.doublings, "doubling") + ": " +
                              lack_of_doublings());
    }
    std::vector<double> unstable;
    for (const int value : record_.only_unstable()) {
      if (!targets_.empty()) unstable.push_back(targets_[value]);
    }
    if (unstable.empty()) return;
    const auto [low, high] = std::ranges::minmax(unstable);
    const std::string where = low == high ? setting(low)
                                          : counted(unstable.size(), "value") + " from " +
                                                setting(low) + " to " + to_text(high, 10);
    family_.notes.push_back("Every orbit found is unstable at " + where +
                            "; a stable one may lie " + where_else());
  }

  std::string where_else() const {
    if (wants_all())
      return "on a branch that [branch] doublings or switch follows, if there is one";
    return std::string(study_.branch.range ? ""
                                           : "past a fold, which [branch] range follows, or ") +
           "on another branch, which [start] from = all looks for";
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
    std::ranges::sort(family_.crossings, {}, [](const Crossing& c) {
      return std::tuple(c.branch, c.value, c.branch_index, c.number);
    });
  }

  Study study_;  // With the range that was chosen for the queue
  const std::function<void()>& poll_;
  Corrector corrector_;
  std::vector<double> targets_;
  Family family_;
  BranchRecord record_;
  std::optional<BranchQueue> queue_;
  std::optional<Survey> survey_;  // For `from = all`

  // Of the first branch
  std::vector<double> equilibrium_;
  bool is_out_of_steps_ = false;
  std::string detour_;

  int doubled_ = 0;
  std::optional<std::pair<int, Bifurcation>> doubling_;  // The next to leave from, and its branch
  std::string doubling_failure_;
};

}  // namespace

Family trace_branches(const Study& study, std::size_t index, const TraceObserver& observer) {
  return FamilyTracer(study, index, observer).run();
}

}  // namespace ddesem
