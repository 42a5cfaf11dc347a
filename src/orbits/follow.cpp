#include "ddesem/detail/orbits/follow.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <utility>

#include "ddesem/detail/orbits/homoclinic.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/tracer.hpp"
#include "search_errands.hpp"

namespace ddesem {
namespace {

constexpr int default_most_steps = 2000;
// A branch makes no headway if so many steps cover less than this length.
constexpr std::size_t patience = 250;
constexpr double least_headway = 2;
// A branch that heads away from all the values it should meet may fold back to them. It is followed
// to this many times their distance from its start, or the parameter's own size there, or the
// longest period so far wanted,
constexpr double farthest_detour = 10;
// and for corrections with so many unknowns in all, for each variable. A typical branch takes 1e4.
// The second is for one that has met all the values in its way.
constexpr double most_detour_work = 3e5;
constexpr double most_idle_work = 5e4;
// A doubled or switched branch need not meet every value. It is followed outside them for this
// share of that distance, and less deep in a cascade, where it would turn within a few first steps.
constexpr double farthest_doubled_detour = 0.25;
constexpr double doubled_detour_steps = 12;

engine::StepSettings step_settings(double factor) {
  engine::StepSettings settings;
  settings.longest *= factor;
  settings.wanted_correction *= factor * factor;
  return settings;
}

// One direction of a branch.
struct Leg {
  Tracer tracer;
  HomoclinicWatch homoclinic_watch;
  double sign = 1;  // Of its arclengths in the whole branch.
  std::string ending{};
  std::size_t useful = 1;     // The points up to its last meeting.
  std::size_t aimed = 0;      // The points up to the last that had a goal ahead.
  double useful_work = 0;     // Up to that point.
  bool is_abandoned = false;  // On a detour, which then is no part of the branch.
  bool is_out_of_steps = false;
  std::size_t offered = 1;                 // The points up to the last that a team was told of.
  std::optional<Homoclinic> homoclinic{};  // In which it ends, or would if the user let it.

  // Whether it met the last goal that it had, so that all the values left lie behind it.
  bool is_idle() const { return aimed > 0 && useful > aimed; }
  bool has_ended() const { return is_abandoned || !ending.empty(); }
  void end_in(const Homoclinic& end) {
    homoclinic = end;
    ending = "ends in " + end.text + "; its period grows without bound, and was followed to " +
             to_text(tracer.points().back().orbit.period, 8);
  }
  std::vector<BranchPoint> points() const {
    const std::vector<BranchPoint>& all = tracer.points();
    return {all.data(), all.data() + (is_abandoned ? useful : all.size())};
  }
};

// A point of the leg that ran against the first tangent, as the whole branch has it. The two ends
// of each step change roles, and so do `tangent` and `arrival`.
BranchPoint turned_round(BranchPoint point) {
  point.arclength = -point.arclength;
  point.tangent = multiple(-point.arrival, std::move(point.tangent));
  point.arrival = 1 / point.arrival;
  return point;
}

using AfterStep = std::function<void(Leg&)>;

class Follower {
 public:
  Follower(const Curve& curve, const std::vector<double>& targets, const BranchLimits& limits,
           const std::function<void()>& poll)
      : parameter_(curve.parameter),
        is_offshoot_(curve.is_doubled || !curve.junctions.empty()),
        lists_homoclinic_(curve.lists_homoclinic),
        limits_(limits),
        poll_(poll) {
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
  void run(Leg& leg, bool direct, const AfterStep& after_step) {
    Tracer& tracer = leg.tracer;
    while (!leg.has_ended() && (limits_.range || !open_.empty())) {
      const std::optional<double> goal = goal_ahead(tracer);
      if (goal) leg.useful_work = tracer.work();
      if (goal) leg.aimed = tracer.points().size();
      leg.ending = reason_to_stop(leg, goal.has_value());
      leg.is_abandoned = leg.ending.empty() && !goal && is_lost(leg);
      if (leg.is_abandoned && !leg.is_idle()) leg.ending = tracer.obstacle();
      if (!leg.has_ended()) stop_at_homoclinic(leg, goal.has_value(), after_step != nullptr);
      if (leg.has_ended() || (direct && !goal)) return;
      if (poll_) poll_();
      const std::size_t known = tracer.points().size();
      tracer.step(goal, nearest_ahead(tracer));
      for (std::size_t i = known; i < tracer.points().size(); ++i) {
        const std::size_t met = meetings.size();
        meet_between(tracer.points()[i - 1], tracer.points()[i], leg.sign);
        if (meetings.size() > met) leg.useful = i + 1;
      }
      if (after_step) after_step(leg);
      leg.ending = tracer.ending();
      if (!goal && has_idle_trouble(leg)) {
        leg.is_abandoned = true;
        leg.ending.clear();
      }
    }
  }

  // For a leg that has stopped before it arrived at a homoclinic orbit.
  void look_for_homoclinic(Leg& leg) const {
    using enum Ending::Kind;
    const Tracer& tracer = leg.tracer;
    const Ending::Kind kind = tracer.ending_kind();
    const bool is_cut_short = kind == boundary || leg.is_out_of_steps;
    const bool may_lead_on =
        is_cut_short ? lists_homoclinic_ : kind == none || kind == period || kind == obstacle;
    if (leg.homoclinic || leg.ending.empty() || !may_lead_on) return;
    const auto end = leg.homoclinic_watch.destination(tracer.points(), tracer.parameter_unit());
    if (!end || !limits_.contains(end->homoclinic->orbit.parameters[parameter_])) return;
    if (!is_cut_short) return leg.end_in(*end->homoclinic);
    leg.homoclinic = *end->homoclinic;
    leg.ending += ", on its way to " + leg.homoclinic->text;
  }

  std::vector<Meeting> meetings;

 private:
  // A branch goes on while it may still meet a value or leave its range. If no row stands for its
  // end, it also goes on to the folds that are sought, and a detour is left to prove itself one.
  void stop_at_homoclinic(Leg& leg, bool has_goal, bool seeks_folds) const {
    if (!has_goal && !lists_homoclinic_) return;
    const auto end = leg.homoclinic_watch.arrival(leg.tracer.points(), leg.tracer.parameter_unit());
    if (!end || !limits_.contains(end->low) || !limits_.contains(end->high) ||
        open_.lower_bound(end->low) != open_.upper_bound(end->high) ||
        (seeks_folds && !lists_homoclinic_ && end->homoclinic->may_wind)) {
      return;
    }
    leg.end_in(*end->homoclinic);
  }

  // The farthest value that the branch has yet to reach in its present direction.
  std::optional<double> goal_ahead(const Tracer& tracer) const {
    if (!limits_.range && open_.empty()) return std::nullopt;
    const auto [low, high] = wanted_span();
    const double goal = tracer.heading() > 0 ? high : low;
    const bool is_ahead = (goal - tracer.parameter()) * tracer.heading() > 0;
    return is_ahead ? std::optional(goal) : std::nullopt;
  }

  std::optional<double> nearest_ahead(const Tracer& tracer) const {
    const auto above = open_.upper_bound(tracer.parameter());
    if (tracer.heading() > 0)
      return above == open_.end() ? std::nullopt : std::optional(above->first);
    return above == open_.begin() ? std::nullopt : std::optional(std::prev(above)->first);
  }

  std::pair<double, double> wanted_span() const {
    return limits_.range ? *limits_.range : std::pair(open_.begin()->first, open_.rbegin()->first);
  }

  // What a detour is measured against.
  double distance_to_wanted() const {
    const auto [low, high] = wanted_span();
    double size = std::abs(start_);
    for (const double end : {low, high}) {
      size = std::max(size, std::isinf(end) ? 0 : std::abs(end - start_));
    }
    return size;
  }

  std::string reason_to_stop(Leg& leg, bool has_goal) const {
    const Tracer& tracer = leg.tracer;
    const std::vector<BranchPoint>& points = tracer.points();
    if (points.back().orbit.period > limits_.max_period.value_or(HUGE_VAL)) {
      return "starts above max_period, at " + tracer.where();
    }
    const int most_steps = limits_.max_steps.value_or(default_most_steps);
    if (points.size() > most_steps) {
      leg.is_out_of_steps = limits_.max_steps.has_value();
      return "reaches max_steps = " + std::to_string(most_steps) + " at " + tracer.where();
    }
    if (!has_goal && has_strayed(tracer)) {
      return "leaves the swept values behind, and stops at " + tracer.where();
    }
    if (limits_.max_steps || points.size() <= patience ||
        points.back().arclength - points[points.size() - patience].arclength >= least_headway) {
      return {};
    }
    const std::string obstacle = tracer.obstacle();
    return !obstacle.empty() ? obstacle
                             : "makes little headway, and stops at " + tracer.where() +
                                   " ([branch] max_steps follows it further)";
  }

  // Whether a branch with no goal ahead has had its chance to turn back.
  bool is_lost(const Leg& leg) const {
    const Tracer& tracer = leg.tracer;
    const Orbit& orbit = tracer.points().back().orbit;
    if (std::abs(tracer.parameter() - start_) > farthest_detour * distance_to_wanted()) return true;
    if (limits_.range || limits_.max_period) return false;
    const double work = (tracer.work() - leg.useful_work) / orbit.profile.components;
    return orbit.period > farthest_detour * longest_period_met_ ||
           (!limits_.max_steps && work > (leg.is_idle() ? most_idle_work : most_detour_work));
  }

  // Whether a branch that met all the values in its way has run into trouble past them. That says
  // nothing about the values that lie behind it.
  bool has_idle_trouble(const Leg& leg) const {
    const Ending::Kind kind = leg.tracer.ending_kind();
    return !limits_.range && leg.is_idle() &&
           (kind == Ending::Kind::obstacle || kind == Ending::Kind::amplitude);
  }

  // Whether an offshoot is outside the swept values with no prospect of turning back to them.
  bool has_strayed(const Tracer& tracer) const {
    const double value = tracer.parameter();
    if (!is_offshoot_ || limits_.range || tracer.heading() == 0 ||
        (value >= span_.first && value <= span_.second)) {
      return false;
    }
    const double detour =
        std::min(farthest_doubled_detour, doubled_detour_steps * tracer.points()[1].arclength);
    return !meetings.empty() || std::abs(value - start_) > detour * distance_to_wanted();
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
  bool is_offshoot_;  // Whether it starts from a period doubling or a branch point.
  bool lists_homoclinic_;
  const BranchLimits& limits_;
  const std::function<void()>& poll_;
  std::multimap<double, int> open_;
  std::pair<double, double> span_;  // Of all the targets.
  double start_ = 0;
  double longest_period_met_ = 0;  // At the start or at a target.
};

// The two legs as one branch.
std::vector<BranchPoint> joined(const std::vector<BranchPoint>& backward,
                                const std::vector<BranchPoint>& forward, int parameter) {
  std::vector<BranchPoint> points(backward.rbegin(), backward.rend() - 1);
  for (BranchPoint& point : points) point = turned_round(std::move(point));
  const std::size_t start = points.size();
  points.insert(points.end(), forward.begin(), forward.end());
  for (std::size_t i = start; i > 0; --i) {
    const StepFrame frame = std::exchange(points[i - 1].frame, {});
    points[i].frame = {{frame.to.breakpoints, -frame.to.drift},
                       {frame.from.breakpoints, -frame.from.drift}};
  }
  // Each leg gave the first tangent a length of its own.
  points[start].arrival =
      -backward[0].tangent.parameters[parameter] / forward[0].tangent.parameters[parameter];
  return points;
}

Journey follow_legs(Corrector& corrector, const Curve& curve, const BranchPoint& first,
                    bool both_ways, const std::vector<double>& targets, const BranchLimits& limits,
                    const std::function<void()>& poll, const AfterStep& after_step) {
  Curve spanned = curve;
  if (!curve.span) spanned.span = span_of(first.orbit.parameters[curve.parameter], targets, limits);
  std::vector<Leg> legs;
  for (const double sign : {1.0, -1.0}) {
    if (sign < 0 && !both_ways) break;
    BranchPoint start = first;
    start.tangent = multiple(sign * limits.step_factor, first.tangent);
    legs.push_back(
        {Tracer(corrector, spanned, std::move(start), limit_boundaries(curve.parameter, limits),
                step_settings(limits.step_factor)),
         HomoclinicWatch(corrector, spanned), sign});
  }
  Follower follower(curve, targets, limits, poll);
  follower.meet_at_start(first);
  // A value is better met on its own side of the start than after a fold on the other.
  for (const bool direct : {true, false}) {
    for (Leg& leg : legs) {
      if (legs[0].tracer.is_closed() || legs.back().tracer.is_closed()) break;
      if (both_ways || !direct) follower.run(leg, direct, after_step);
    }
  }

  Journey journey{{}, std::move(follower.meetings), legs[0].tracer.ends_in_hopf()};
  Branch& branch = journey.branch;
  branch.points =
      both_ways ? joined(legs[1].points(), legs[0].points(), curve.parameter) : legs[0].points();
  journey.starts_in_hopf = both_ways && legs[1].tracer.ends_in_hopf();
  // Only rounding errors take a vertical branch across a value.
  journey.is_vertical = std::ranges::all_of(
      legs, [](const Leg& leg) { return leg.tracer.is_vertical() && leg.has_ended(); });
  if (journey.is_vertical) {
    std::erase_if(journey.meetings,
                  [&](const Meeting& m) { return m.arclength != 0 || first.is_singular; });
  }
  for (Leg& leg : legs) {
    if (!journey.is_vertical) follower.look_for_homoclinic(leg);
    if (leg.homoclinic && curve.lists_homoclinic) {
      const BranchPoint& last = leg.sign > 0 ? branch.points.back() : branch.points.front();
      journey.homoclinic_ends.insert(journey.homoclinic_ends.begin(),
                                     bifurcation_at(*leg.homoclinic, last.arclength));
    }
    journey.is_out_of_steps = journey.is_out_of_steps || leg.is_out_of_steps;
    if (leg.is_abandoned) journey.detour = leg.tracer.where();
    if (leg.ending.empty()) continue;
    branch.ending += (branch.ending.empty() ? "" : "; the other way it ") + leg.ending;
  }
  return journey;
}

}  // namespace

std::optional<std::pair<double, double>> span_of(double start, const std::vector<double>& targets,
                                                 const BranchLimits& limits) {
  std::vector<double> values{start};
  std::ranges::copy_if(targets, std::back_inserter(values),
                       [&](double value) { return limits.contains(value); });
  if (limits.range) values.insert(values.end(), {limits.range->first, limits.range->second});
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  const auto [low, high] = std::ranges::minmax(values);
  return low < high ? std::optional(std::pair(low, high)) : std::nullopt;
}

std::string outcome_text(const Journey& journey) {
  if (!journey.branch.ending.empty()) return journey.branch.ending;
  return "leads away, as far as it was followed (to " + journey.detour + ")";
}

Journey follow(Corrector& corrector, const Curve& curve, const BranchPoint& first, bool both_ways,
               const std::vector<double>& targets, const BranchLimits& limits,
               const std::function<void()>& poll) {
  return follow_legs(corrector, curve, first, both_ways, targets, limits, poll, {});
}

Journey follow_and_probe(Corrector& corrector, const Curve& curve, const BranchPoint& first,
                         bool both_ways, const std::vector<double>& targets,
                         const BranchLimits& limits, const std::function<void()>& poll) {
  const auto offer_points = [&](Leg& leg) {
    if (helping_team(corrector) == nullptr) return;
    for (const std::vector<BranchPoint>& points = leg.tracer.points(); leg.offered < points.size();
         ++leg.offered) {
      const BranchPoint& point = points[leg.offered];
      expect_probe(corrector, curve, leg.sign > 0 ? point : turned_round(point));
    }
  };
  return follow_legs(corrector, curve, first, both_ways, targets, limits, poll, offer_points);
}

}  // namespace ddesem
