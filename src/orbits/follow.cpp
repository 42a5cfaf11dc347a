#include "ddesem/detail/orbits/follow.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/tracer.hpp"

namespace ddesem {
namespace {

constexpr int default_most_steps = 2000;
// The steps in which an orbit has to change by more than its own size.
constexpr std::size_t patience = 250;
// A branch that heads away from all the values it should meet is given up at this many times their
// distance from its start, or the parameter's own size there, or the longest period so far wanted.
constexpr double farthest_detour = 10;
// A doubled branch need not meet every value, and is given up sooner if it has met none.
constexpr double farthest_doubled_detour = 0.25;

// One direction of a branch.
struct Leg {
  Tracer tracer;
  double sign = 1;  // Of its arclengths in the whole branch.
  bool has_entered = false;
  std::string ending;
  std::size_t useful = 1;     // The points up to its last meeting.
  bool is_abandoned = false;  // On a detour, which then is no part of the branch.

  std::vector<BranchPoint> points() const {
    const std::vector<BranchPoint>& all = tracer.points();
    return {all.data(), all.data() + (is_abandoned ? useful : all.size())};
  }
};

class Follower {
 public:
  Follower(const Curve& curve, const std::vector<double>& targets, const BranchLimits& limits,
           const std::function<void()>& poll)
      : parameter_(curve.parameter), is_doubled_(curve.is_doubled), limits_(limits), poll_(poll) {
    for (int i = 0; i < targets.size(); ++i) {
      if (limits_.contains(targets[i])) open_.emplace(targets[i], i);
    }
    if (!open_.empty()) span_ = {open_.begin()->first, open_.rbegin()->first};
  }

  void meet_at_start(const BranchPoint& first) {
    start_ = first.orbit.parameters[parameter_];
    longest_period_met_ = first.orbit.period;
    if (first.orbit.period > limits_.max_period.value_or(HUGE_VAL)) return;
    const auto [begin, end] = open_.equal_range(start_);
    for (auto target = begin; target != end; ++target) meetings.push_back({target->second, 0});
    if (!limits_.range) open_.erase(begin, end);
  }

  // With `direct`, only as long as a target lies ahead.
  void run(Leg& leg, bool direct) {
    Tracer& tracer = leg.tracer;
    while (leg.ending.empty() && (limits_.range || !open_.empty())) {
      const std::optional<double> goal = goal_ahead(tracer);
      leg.ending = reason_to_stop(leg, goal.has_value());
      if (!leg.ending.empty() || (direct && !goal)) return;
      if (poll_) poll_();
      const std::size_t known = tracer.points().size();
      tracer.step(goal);
      for (std::size_t i = known; i < tracer.points().size(); ++i) {
        const std::size_t met = meetings.size();
        meet_between(tracer.points()[i - 1], tracer.points()[i], leg.sign);
        if (meetings.size() > met) leg.useful = i + 1;
      }
      leg.ending = tracer.ending();
    }
  }

  std::vector<Meeting> meetings;

 private:
  // The farthest value that the branch has yet to reach in its present direction.
  std::optional<double> goal_ahead(const Tracer& tracer) const {
    if (!limits_.range && open_.empty()) return std::nullopt;
    const auto [low, high] = wanted_span();
    const double goal = tracer.heading() > 0 ? high : low;
    const bool is_ahead = (goal - tracer.parameter()) * tracer.heading() > 0;
    return is_ahead ? std::optional(goal) : std::nullopt;
  }

  std::pair<double, double> wanted_span() const {
    return limits_.range ? *limits_.range : std::pair(open_.begin()->first, open_.rbegin()->first);
  }

  std::string reason_to_stop(Leg& leg, bool has_goal) const {
    const Tracer& tracer = leg.tracer;
    const double value = tracer.parameter();
    leg.has_entered = leg.has_entered || limits_.contains(value) || has_passed_range(tracer);
    if (leg.has_entered && !limits_.contains(value)) {
      return "leaves its range, and stops at " + tracer.where();
    }
    if (tracer.points().back().orbit.period > limits_.max_period.value_or(HUGE_VAL)) {
      return "passes max_period, and stops at " + tracer.where();
    }
    const int most_steps = limits_.max_steps.value_or(default_most_steps);
    if (tracer.points().size() > most_steps) {
      return "reaches max_steps = " + std::to_string(most_steps) + " at " + tracer.where();
    }
    const auto [low, high] = wanted_span();
    double size = std::abs(start_);
    for (const double end : {low, high})
      size = std::max(size, std::isinf(end) ? 0 : std::abs(end - start_));
    if (!has_goal && has_strayed(tracer, size)) {
      return "leaves the swept values behind, and stops at " + tracer.where();
    }
    const std::vector<BranchPoint>& points = tracer.points();
    if (!limits_.max_steps && points.size() > patience &&
        points.back().arclength - points[points.size() - patience].arclength < 2) {
      return "makes little headway, and stops at " + tracer.where() +
             " ([branch] max_steps follows it further)";
    }
    if (has_goal) return {};
    const bool has_run_off = std::abs(value - start_) > farthest_detour * size;
    const bool has_slowed = !limits_.range && !limits_.max_period &&
                            points.back().orbit.period > farthest_detour * longest_period_met_;
    leg.is_abandoned = has_run_off || has_slowed;
    if (leg.is_abandoned) {
      return std::string(has_run_off ? "" : "has a period that seems to grow without bound, ") +
             "heads away from the values it has not met, and is given up at " + tracer.where() +
             " ([branch] range follows it further)";
    }
    return {};
  }

  // Whether a doubled branch is outside the swept values with no prospect of turning back to them.
  // Its first step tells how far into a cascade it is, and so how soon it would turn.
  bool has_strayed(const Tracer& tracer, double size) const {
    const double value = tracer.parameter();
    if (!is_doubled_ || limits_.range || tracer.heading() == 0 ||
        (value >= span_.first && value <= span_.second)) {
      return false;
    }
    const double detour = std::min(farthest_doubled_detour, 12 * tracer.points()[1].arclength);
    return !meetings.empty() || std::abs(value - start_) > detour * size;
  }

  // A step can leap over a narrow range.
  bool has_passed_range(const Tracer& tracer) const {
    return limits_.range &&
           (tracer.parameter() < limits_.range->first) != (start_ < limits_.range->first);
  }

  void meet_between(const BranchPoint& from, const BranchPoint& to, double sign) {
    const double before = from.orbit.parameters[parameter_];
    const double after = to.orbit.parameters[parameter_];
    auto target = before < after ? open_.upper_bound(before) : open_.lower_bound(after);
    const auto end = before < after ? open_.upper_bound(after) : open_.lower_bound(before);
    while (target != end) {
      const double arclength = crossing_between(from, to, parameter_, target->first);
      const bool counts =
          period_between(from, to, arclength) <= limits_.max_period.value_or(HUGE_VAL);
      if (counts) {
        meetings.push_back({target->second, sign * arclength});
        longest_period_met_ = std::max(longest_period_met_, to.orbit.period);
      }
      target = counts && !limits_.range ? open_.erase(target) : std::next(target);
    }
  }

  int parameter_;
  bool is_doubled_;
  const BranchLimits& limits_;
  const std::function<void()>& poll_;
  std::multimap<double, int> open_;
  std::pair<double, double> span_;  // Of all the targets.
  double start_ = 0;
  double longest_period_met_ = 0;  // At the start or at a target.
};

// The points of a leg that ran against the first tangent, the first point left out, by ascending
// arclength. A step's two ends change roles, and so do `tangent` and `arrival`.
std::vector<BranchPoint> reversed(const std::vector<BranchPoint>& points) {
  std::vector<BranchPoint> result(points.rbegin(), points.rend() - 1);
  for (BranchPoint& point : result) {
    point.arclength = -point.arclength;
    point.tangent = multiple(-point.arrival, std::move(point.tangent));
    point.arrival = 1 / point.arrival;
  }
  return result;
}

}  // namespace

Journey follow(Corrector& corrector, const Curve& curve, const BranchPoint& first, bool both_ways,
               const std::vector<double>& targets, const BranchLimits& limits,
               const std::function<void()>& poll) {
  std::vector<Leg> legs;
  legs.push_back({Tracer(corrector, curve, first), 1, false, {}, 1, false});
  if (both_ways) {
    BranchPoint turned = first;
    turned.tangent = multiple(-1, first.tangent);
    legs.push_back({Tracer(corrector, curve, turned), -1, false, {}, 1, false});
  }
  Follower follower(curve, targets, limits, poll);
  follower.meet_at_start(first);
  // A value is better met on its own side of the start than after a fold on the other.
  for (const bool direct : {true, false}) {
    for (Leg& leg : legs) {
      if (legs[0].tracer.is_closed() || legs.back().tracer.is_closed()) break;
      if (both_ways || !direct) follower.run(leg, direct);
    }
  }

  Journey journey{{}, std::move(follower.meetings), legs[0].tracer.ends_in_hopf()};
  Branch& branch = journey.branch;
  if (both_ways) {
    branch.points = reversed(legs[1].points());
    journey.starts_in_hopf = legs[1].tracer.ends_in_hopf();
  }
  const std::vector<BranchPoint> forward = legs[0].points();
  const std::size_t origin = branch.points.size();
  branch.points.insert(branch.points.end(), forward.begin(), forward.end());
  if (origin > 0) {
    // Each leg gave the first tangent a length of its own.
    const int p = curve.parameter;
    branch.points[origin].arrival =
        -legs[1].tracer.points()[0].tangent.parameters[p] / forward[0].tangent.parameters[p];
  }
  for (const Leg& leg : legs) {
    if (leg.ending.empty()) continue;
    branch.ending += (branch.ending.empty() ? "" : "; the other way it ") + leg.ending;
  }
  return journey;
}

}  // namespace ddesem
