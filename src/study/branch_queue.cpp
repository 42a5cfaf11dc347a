#include "branch_queue.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/equilibrium/trace_diagram.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/orbits/switching.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Two Hopf points are one if their periods, parameters and equilibria differ by less than this
// share. That is more than the error of the tracer's extrapolation to the end of a branch.
constexpr double same_hopf_point = 1e-5;
// Periods that are interpolated along two branches differ by less than this share for one orbit.
constexpr double interpolated_period_error = 1e-2;
// A branch has been traced before if so many of its points, from end to end, lie on others.
constexpr std::size_t retraced_samples = 5;

bool is_same_hopf_point(const Model& model, int parameter, const BranchPoint& hopf,
                        const Orbit& other) {
  if (std::abs(other.period / hopf.orbit.period - 1) > same_hopf_point) return false;
  // An equilibrium at 0 has no scales of its own, but the orbits next to it have.
  Orbit beside = hopf.orbit;
  add_multiple(beside, 1, hopf.tangent);
  const std::array varied{parameter};
  Scales scales = measure_scales(model, beside, varied);
  for (std::size_t k = 0; k < scales.value.size(); ++k) {
    scales.value[k] = std::max(scales.value[k], scales.size[k]);
  }
  return distance(hopf.orbit, other, scales, varied) <= same_hopf_point;
}

// Whether `point` is the first of a start that has no `nearby` orbit.
bool starts_at(const Study& study, const BranchStart& start, const BranchPoint& point) {
  if (start.first.is_singular != point.is_singular) return false;
  return start.origin == BranchOrigin::hopf
             ? is_same_hopf_point(*study.model, *study.start.parameter, start.first, point.orbit)
             : is_same_orbit(*study.model, start.first.orbit, point.orbit);
}

bool enters_range(const Branch& branch, int parameter, const BranchLimits& limits) {
  return std::ranges::any_of(branch.points, [&](const BranchPoint& point) {
    return limits.contains(point.orbit.parameters[parameter]);
  });
}

// A value that lies at a fold is met on the way there and on the way back, by one orbit.
void merge_meetings_at_folds(const Model& model, Journey& journey) {
  const auto is_repeated = [&](const Meeting& a, const Meeting& b) {
    if (a.target != b.target) return false;
    return is_same_orbit(model, orbit_at(journey.branch, a.arclength),
                         orbit_at(journey.branch, b.arclength));
  };
  std::vector<Meeting>& meetings = journey.meetings;
  meetings.erase(std::unique(meetings.begin(), meetings.end(), is_repeated), meetings.end());
}

std::string start_noun(BranchOrigin origin) {
  switch (origin) {
    case BranchOrigin::hopf:
      return "Hopf point";
    case BranchOrigin::period_doubling:
      return "period doubling";
    case BranchOrigin::branch_point:
      return "branch point";
    case BranchOrigin::simulation:
      return "simulated orbit";
    default:
      return "starting orbit";
  }
}

}  // namespace

std::pair<double, double> default_range(const Study& study, const Journey& first) {
  double from = 0;
  double to = 0;
  for (const Meeting& meeting : first.meetings) {
    from = std::min(from, meeting.arclength);
    to = std::max(to, meeting.arclength);
  }
  std::vector<double> values = branch_targets(study);
  for (const BranchPoint& point : first.branch.points) {
    if (point.arclength >= from && point.arclength <= to)
      values.push_back(point.orbit.parameters[*study.start.parameter]);
  }
  return range_around(values);
}

BranchQueue::BranchQueue(const Study& study, Corrector& corrector, BranchRecord& record)
    : study_(study), corrector_(corrector), record_(record), targets_(branch_targets(study)) {}

void BranchQueue::add(BranchStart start) {
  const auto is_same = [&](const BranchStart& other) {
    if (start.origin != other.origin) return false;
    return start.nearby && other.nearby ? is_same_orbit(*study_.model, *start.nearby, *other.nearby)
                                        : starts_at(study_, start, other.first);
  };
  if (std::ranges::none_of(waiting_, is_same)) waiting_.push_back(std::move(start));
}

void BranchQueue::work_off() {
  while (!waiting_.empty()) {
    follow_wave(std::exchange(waiting_, {}));
    for (Followed& followed : std::exchange(wave_, {})) {
      corrector_.begin_branch(followed.journey.branch.origin);
      record_.add(followed.curve, std::move(followed.journey));
      add_offshoots(static_cast<int>(record_.family().branches.size()) - 1, followed.switches);
    }
  }
}

// None if the start is on a known branch, or has no branch.
std::optional<JourneyErrand> BranchQueue::errand_for(const BranchStart& start) {
  try {
    if (is_covered(start)) return std::nullopt;
    const BranchPoint& first = start.first;
    Curve curve = start.curve.value_or(study_curve(study_, first.orbit));
    curve.is_doubled = start.origin == BranchOrigin::period_doubling;
    if (first.is_singular) return JourneyErrand{curve, first, false, targets_, study_.branch};
    // Exactly the swept value, so that it is met once, at the start.
    BranchPoint directed = point_at_orbit(corrector_, curve, first.orbit);
    directed.orbit.parameters = first.orbit.parameters;
    return JourneyErrand{curve, std::move(directed), true, targets_, study_.branch};
  } catch (const NumericalError& error) {
    fail(start, error.what());
    return std::nullopt;
  }
}

void BranchQueue::follow_wave(const std::vector<BranchStart>& starts) {
  SurveyErrands errands(corrector_);
  std::vector<std::optional<JourneyErrand>> journeys;
  for (const BranchStart& start : starts) {
    journeys.push_back(errand_for(start));
    if (journeys.back()) errands.expect(*journeys.back());
  }
  for (std::size_t i = 0; i < starts.size(); ++i) {
    if (!journeys[i]) continue;
    const BranchStart& start = starts[i];
    try {
      if (!wave_.empty() && is_covered(start)) {
        errands.forget(*journeys[i]);
      } else if (record_.family().branches.size() + wave_.size() == most_branches) {
        ++left_out_[start.origin];
      } else {
        corrector_.begin_branch(start.origin);
        corrector_.report(TraceReport::Stage::correcting, start.first.orbit.parameters);
        take(start, journeys[i]->curve, journey_of(*journeys[i], errands));
      }
    } catch (const NumericalError& error) {
      fail(start, error.what());
    }
  }
}

// The observer sees the orbits only now, so that it sees the same whoever followed the branch. If
// it lets a deep trough pass, the branch is followed through that.
Journey BranchQueue::journey_of(JourneyErrand errand, SurveyErrands& errands) {
  const auto show = [&](const Orbit& orbit) {
    corrector_.report(TraceReport::Stage::following, orbit.parameters, &orbit);
  };
  JourneyErrand::Answer answer = errands.answer(errand);
  if (!answer.way_to_trough.empty()) {
    std::ranges::for_each(answer.way_to_trough, show);
    errand.stops_at_trough = false;
    answer = errands.answer(errand);
  }
  for (const BranchPoint& point : answer.journey.branch.points) {
    if (!point.is_singular) show(point.orbit);
  }
  return std::move(answer.journey);
}

void BranchQueue::take(const BranchStart& start, const Curve& curve, Journey journey) {
  Branch& branch = journey.branch;
  if (!enters_range(branch, curve.parameter, study_.branch)) {
    throw NumericalError("its branch never enters [branch] range: it " + outcome_text(journey));
  }
  if (is_retraced(branch)) {
    // Its first orbit was on no known branch, so it may have strayed onto one.
    if (start.nearby) throw NumericalError("one way out of it runs along a known branch");
    return;
  }
  merge_meetings_at_folds(*study_.model, journey);
  const std::size_t shared = std::erase_if(journey.meetings, [&](const Meeting& meeting) {
    return is_on_a_branch(curve, branch, meeting);
  });
  if (shared > 0) {
    branch.doubts.push_back("it runs along an earlier branch in part, which has the cases of " +
                            counted(shared, "orbit") + " that they share");
  }
  branch.origin = start.origin;
  branch.parent = start.parent;
  branch.doublings = start.doublings;
  if (start.origin == BranchOrigin::hopf) {
    branch.bifurcations.insert(branch.bifurcations.begin(), extrapolated_hopf(start.first));
  }
  is_out_of_steps_ = is_out_of_steps_ || journey.is_out_of_steps;
  wave_.push_back({curve, std::move(journey), start.switches});
}

void BranchQueue::add_offshoots(int index, int switches) {
  for (const Bifurcation& point : record_.family().branches[index].bifurcations) {
    if (point.type == BifurcationType::period_doubling) add_doubling(index, switches, point);
    if (point.type == BifurcationType::branch_point) add_departures(index, switches, point);
  }
}

void BranchQueue::add_doubling(int index, int switches, const Bifurcation& point) {
  const int doublings = record_.family().branches[index].doublings;
  if (doublings == study_.branch.doublings) {
    ++deeper_doublings_;
    return;
  }
  BranchStart start{BranchOrigin::period_doubling, make_branch_point(point.orbit, {}), index,
                    doublings + 1, switches};
  try {
    start.first = point_at_doubling(*study_.model, point, doublings);
    add(start);
  } catch (const NumericalError& error) {
    fail(start, error.what());
  }
}

void BranchQueue::add_departures(int index, int switches, const Bifurcation& point) {
  if (switches == study_.branch.switches) {
    ++deeper_branch_points_;
    return;
  }
  const Branch& parent = record_.family().branches[index];
  Departures departures = departures_at(corrector_, record_.curve(index), parent, point);
  if (!departures.left_out.empty()) {
    record_.note("On branch " + std::to_string(index) + ", " + departures.left_out);
  }
  for (Departure& way : departures.starts) {
    add({BranchOrigin::branch_point, std::move(way.first), index, parent.doublings, switches + 1,
         std::move(way.curve), std::move(way.nearby)});
  }
}

void BranchQueue::fail(const BranchStart& start, const std::string& cause) {
  if (first_failure_.empty()) first_failure_ = cause;
  const double value = start.first.orbit.parameters[*study_.start.parameter];
  record_.note("No branch was followed from the " + start_noun(start.origin) + " at " +
               continued_setting(study_, value) + ": " + cause);
}

void BranchQueue::note_what_was_left_out() {
  std::vector<std::string> counts;
  for (const auto& [origin, count] : left_out_)
    counts.push_back(counted(count, start_noun(origin)));
  if (!counts.empty()) {
    record_.note("A family has at most " + std::to_string(most_branches) +
                 " branches, so these starts were left out: " + join(counts) +
                 "; a narrower [branch] range has fewer");
  }
  const auto note_deeper = [&](int count, const std::string& points, const char* key, int depth) {
    if (count == 0) return;
    record_.note("What leaves " + points + " was not sought; [branch] " + key + " = " +
                 std::to_string(depth + 1) + " follows it");
  };
  note_deeper(deeper_doublings_, counted(deeper_doublings_, "period doubling"), "doublings",
              study_.branch.doublings);
  note_deeper(deeper_branch_points_, counted(deeper_branch_points_, "branch point") + " of orbits",
              "switch", study_.branch.switches);
}

template <class Test>
bool BranchQueue::any_branch(const Test& test) const {
  const std::vector<Branch>& branches = record_.family().branches;
  for (std::size_t i = 0; i < branches.size(); ++i) {
    if (test(record_.curve(i), branches[i])) return true;
  }
  return std::ranges::any_of(wave_, [&](const Followed& followed) {
    return test(followed.curve, followed.journey.branch);
  });
}

bool BranchQueue::is_covered(const BranchStart& start) {
  if (start.nearby) return is_on_a_branch(*start.nearby);
  if (!start.first.is_singular) return is_on_a_branch(start.first.orbit);
  return any_branch([&](const Curve& /*curve*/, const Branch& branch) {
    return starts_at(study_, start, branch.points.front()) ||
           starts_at(study_, start, branch.points.back());
  });
}

bool BranchQueue::is_on_a_branch(const Orbit& orbit) {
  return any_branch([&](const Curve& curve, const Branch& branch) {
    return lies_on(corrector_, curve, branch, orbit);
  });
}

// The orbit is corrected only if another branch meets the value with about the same period.
bool BranchQueue::is_on_a_branch(const Curve& curve, const Branch& branch, const Meeting& meeting) {
  if (branch.points.size() < 2) return false;
  const double value = targets_[meeting.target];
  const auto after = std::ranges::lower_bound(branch.points.begin() + 1, branch.points.end() - 1,
                                              meeting.arclength, {}, &BranchPoint::arclength);
  const double period = period_between(after[-1], *after, meeting.arclength);
  const auto comes_close = [&](const Curve& /*curve*/, const Branch& other) {
    for (std::size_t i = 1; i < other.points.size(); ++i) {
      const BranchPoint& from = other.points[i - 1];
      const BranchPoint& to = other.points[i];
      const int p = curve.parameter;
      if ((from.orbit.parameters[p] < value) == (to.orbit.parameters[p] < value)) continue;
      const double there = period_between(from, to, crossing_between(from, to, p, value));
      if (std::abs(there / period - 1) < interpolated_period_error) return true;
    }
    return false;
  };
  if (!any_branch(comes_close)) return false;
  const std::optional<Orbit> orbit =
      orbit_at_value(corrector_, curve, branch, meeting.arclength, value, branch_degree);
  return orbit && is_on_a_branch(*orbit);
}

// For a start that was not recognised, as when its branch stopped just short of it the first time.
bool BranchQueue::is_retraced(const Branch& branch) {
  if (branch.points.size() < 3) return false;
  const std::span inner = std::span(branch.points).subspan(1, branch.points.size() - 2);
  for (std::size_t i = 0; i < retraced_samples; ++i) {
    if (!is_on_a_branch(inner[(2 * i + 1) * inner.size() / (2 * retraced_samples)].orbit))
      return false;
  }
  return true;
}

}  // namespace ddesem
