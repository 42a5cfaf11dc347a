#include "ddesem/detail/equilibrium/trace_diagram.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <string>

#include "branch_exits.hpp"
#include "cancellation.hpp"
#include "curve_arc.hpp"
#include "ddesem/detail/equilibrium/first_equilibrium.hpp"
#include "ddesem/detail/equilibrium/rightmost_roots.hpp"
#include "part_report.hpp"

namespace ddesem {
namespace {

// The margin around swept values, as a share of their span or of their largest modulus.
constexpr double range_margin = 0.25;
// A curve is followed this many such sizes beyond the range, in case it comes back.
constexpr double reach_beyond_range = 10;
// Near 0 the parameter is measured against this share of the range.
constexpr double least_parameter_size = 1.0 / 64;
// Bifurcations often lie at round values, so a curve starts this share beside the user's.
constexpr double start_offset = 1.37e-3;
// A survey is repeated if the roots at a swept value show that it has missed something.
constexpr int most_surveys = 3;
// With a continuous symmetry there is no end to the curves through a branch point.
constexpr std::size_t most_curves = 200;
// One branch point, as it is located on two curves.
constexpr double same_branch_point = 1e-6;

double size_of_range(std::pair<double, double> range) {
  return std::max({range.second - range.first, -range.first, range.second});
}

std::pair<double, double> finite_range(const DiagramRequest& request) {
  const double low = request.range.first;
  const double high = request.range.second;
  std::vector<double> values = request.targets;
  values.insert(values.end(), {low, high, request.near.value_or(NAN)});
  std::erase_if(values, [&](double x) { return !(std::isfinite(x) && x >= low && x <= high); });
  const auto around = range_around(values);
  return {std::isfinite(low) ? low : around.first, std::isfinite(high) ? high : around.second};
}

SweptValues sorted_values(const std::vector<double>& targets) {
  SweptValues swept{{}, std::vector<int>(targets.size())};
  std::iota(swept.indices.begin(), swept.indices.end(), 0);
  std::ranges::stable_sort(swept.indices, {}, [&](int i) { return targets[i]; });
  for (const int i : swept.indices) swept.values.push_back(targets[i]);
  return swept;
}

std::string failure_text(const SearchFailure& failure) {
  return failure.finding + ". " + failure.advice;
}

// Traces the curve through the guess, and then level by level those that branch off.
class DiagramTracer {
 public:
  DiagramTracer(const Model& model, const DiagramRequest& request, std::vector<double> guess)
      : model_(model),
        request_(request),
        problem_(model, request.parameters, *request.parameter),
        guess_(std::move(guess)),
        range_(finite_range(request)),
        swept_(sorted_values(request.targets)) {}

  EquilibriumDiagram run() {
    start_from_guess();
    for (std::size_t next = 0; next < junctions_.size(); ++next) {
      if (junctions_[next].level < request_.switches) switch_at(junctions_[next]);
    }
    if (!diagram_.curves.empty()) diagram_.failure.clear();
    return std::move(diagram_);
  }

 private:
  // A branch point, and where the diagram lists it.
  struct Junction {
    CurvePoint point;
    int curve = 0;
    std::size_t bifurcation = 0;
    int level = 0;
    int unstable = -1;
    BranchExits exits{};  // If there is any switching
  };

  using Curves = std::vector<std::vector<CurvePoint>>;

  double parameter_floor() const {
    const auto [low, high] = range_;
    const double floor = least_parameter_size * (high - low);
    return low * high > 0 ? std::min({floor, std::abs(low), std::abs(high)}) : floor;
  }

  bool is_in_range(double value) const { return value >= range_.first && value <= range_.second; }

  bool lies_on_any(const Curves& curves, const CurvePoint& point) const {
    return std::ranges::any_of(
        curves, [&](const auto& curve) { return lies_on_curve(problem_, curve, point); });
  }

  // The guess gets a second chance at swept values that its curve has stopped short of.
  void start_from_guess() {
    std::vector<double> values = swept_.values;
    std::erase_if(values, [&](double value) { return !is_in_range(value); });
    if (values.empty()) values = {range_.first, std::midpoint(range_.first, range_.second)};
    start_near(request_.near ? std::vector{*request_.near} : seeds_among(values));
    const std::vector<EquilibriumBranch>& curves = diagram_.curves;
    const auto stops_short = [](const EquilibriumBranch& curve) { return !curve.ending.empty(); };
    if (!curves.empty() && std::ranges::none_of(curves, stops_short)) return;
    for (const EquilibriumBranch& curve : curves) {
      const auto [low, high] = std::ranges::minmax(curve.points, {}, &EquilibriumPoint::parameter);
      const std::pair span(low.parameter, high.parameter);
      std::erase_if(values, [&](double x) { return x >= span.first && x <= span.second; });
    }
    if (!values.empty()) start_near(seeds_among(values));
  }

  std::optional<Equilibrium> origin_near(const std::vector<double>& values) {
    const double largest = std::max(std::ranges::max(values), -std::ranges::min(values));
    std::vector<double> beside = values;
    for (double& value : beside) value += start_offset * (value == 0 ? parameter_floor() : value);
    std::string failure;
    for (const std::vector<double>& seeds : {beside, values}) {
      try {
        return first_equilibrium(problem_, guess_, seeds, largest > 0 ? largest : 1);
      } catch (const SearchFailure& error) {
        failure = failure_text(error);
      }
    }
    if (diagram_.failure.empty()) diagram_.failure = failure;
    return {};
  }

  void start_near(const std::vector<double>& values) {
    const std::optional<Equilibrium> origin = origin_near(values);
    if (!origin) return;
    add_curve(*origin, sizes_above_noise(problem_, *origin, guess_), -1, 0);
    const auto [low, high] = std::ranges::minmax(walks_.back(), {}, &CurvePoint::parameter);
    diagram_.failure = "the curve through the guess has " + problem_.parameter_name() + " from " +
                       to_text(low.parameter()) + " to " + to_text(high.parameter()) +
                       " as far as it was followed, and does not enter the range from " +
                       to_text(range_.first) + " to " + to_text(range_.second) +
                       ". Give another guess in [start] equilibrium";
  }

  void switch_at(const Junction& junction) {
    const BranchExits& found = junction.exits;
    std::string doubt;
    if (found.multiplicity > 1) {
      doubt = std::to_string(found.multiplicity) +
              " roots are 0 here, so more curves may branch off than were found, and their "
              "bifurcations within about 1% of it are not sought";
    }
    if (found.exits.empty()) doubt = "no curve that branches off was found";
    for (const BranchExit& exit : found.exits) {
      if (lies_on_any(walks_, exit.point)) continue;
      if (walks_.size() >= most_curves) {
        doubt = "what branches off is left out, as " + std::to_string(most_curves) +
                " curves have been traced";
        break;
      }
      add_curve(exit.origin, exit.least_sizes, junction.curve, junction.level + 1);
    }
    diagram_.curves[junction.curve].bifurcations[junction.bifurcation].doubt = doubt;
  }

  BoundedCurve walk(const Equilibrium& origin, std::vector<double> least_sizes) const {
    const double start = origin.state.back();
    // From outside the range, the way in may lead round a fold.
    const double beyond =
        request_.may_return || !is_in_range(start) ? reach_beyond_range * size_of_range(range_) : 0;
    const std::pair reach(std::min(range_.first, start) - beyond,
                          std::max(range_.second, start) + beyond);
    least_sizes.push_back(parameter_floor());
    BoundedCurve curve = follow_within(
        problem_, origin, {range_, reach, std::move(least_sizes), terminals_, request_.poll});
    // A closed curve is cut outside the range if it can be, so that the cut divides no part.
    std::vector<CurvePoint>& points = curve.points;
    const auto outside = std::ranges::find_if_not(
        points, [&](const CurvePoint& point) { return is_in_range(point.parameter()); });
    if (curve.is_closed && outside != points.end()) {
      std::rotate(points.begin(), outside, points.end() - 1);
      points.back() = points.front();
    }
    return curve;
  }

  void add_curve(const Equilibrium& origin, std::vector<double> least_sizes, int parent,
                 int level) {
    const BoundedCurve curve = walk(origin, std::move(least_sizes));
    walks_.push_back(curve.points);
    for (auto& [part, crossings] : examine(curve)) {
      EquilibriumBranch branch =
          report_part(model_, *request_.parameter, problem_, part, std::move(crossings));
      branch.parent = parent;
      branch.ending = part_ending(problem_, part, curve, range_);
      std::vector<CurvePoint>& points = parts_.emplace_back();
      std::size_t listed = 0;
      for (const CurveMark& mark : part.marks) {
        points.push_back(mark.point);
        if (!mark.bifurcation || mark.is_repeat) continue;
        if (mark.is(EquilibriumBifurcation::Type::branch_point)) {
          add_junction(
              {mark.point, static_cast<int>(parts_.size()) - 1, listed, level, mark.unstable});
        }
        ++listed;
      }
      diagram_.curves.push_back(std::move(branch));
    }
  }

  void add_junction(Junction junction) {
    if (request_.switches > 0) junction.exits = find_exits(problem_, junction.point);
    if (junction.exits.multiplicity > 1) terminals_.push_back(junction.exits.terminal);
    junctions_.push_back(std::move(junction));
  }

  std::vector<CurveMark> survey(const BoundedCurve& curve, std::span<const double> stops) {
    const auto [has_head, has_tail] = curve.is_joined;
    const std::span walked(curve.points.begin() + (has_head ? 1 : 0),
                           curve.points.end() - (has_tail ? 1 : 0));
    std::vector<CurveMark> marks =
        survey_curve(problem_, walked, {range_, swept_.values, stops, request_.poll}, meter_);
    const auto terminal = [](const CurvePoint& point) {
      return CurveMark{
          .point = point,
          .bifurcation = EquilibriumBifurcation{EquilibriumBifurcation::Type::branch_point, 0, {}}};
    };
    if (has_head) marks.insert(marks.begin(), terminal(curve.points.front()));
    if (has_tail) marks.push_back(terminal(curve.points.back()));
    flag_repeats(marks);
    return marks;
  }

  // The parts of the curve that are new.
  std::vector<std::pair<CurvePart, PartCrossings>> examine(const BoundedCurve& curve) {
    std::vector<double> stops;
    for (int round = 1;; ++round) {
      const std::vector<CurveMark> marks = survey(curve, stops);
      std::vector<std::pair<CurvePart, PartCrossings>> parts;
      const std::size_t earlier_stops = stops.size();
      for (CurvePart& part : parts_within(problem_, marks, range_)) {
        if (is_known(part)) continue;
        PartCrossings found = find_crossings(problem_, part, swept_, request_.roots, request_.poll);
        stops.insert(stops.end(), found.surprises.begin(), found.surprises.end());
        parts.emplace_back(std::move(part), std::move(found));
      }
      if (stops.size() == earlier_stops || round == most_surveys) return parts;
    }
  }

  // Whatever a curve seems to do at a known branch point, it is that point.
  void flag_repeats(std::vector<CurveMark>& marks) const {
    std::vector<std::pair<const CurvePoint*, int>> known;  // With its count of unstable roots
    known.reserve(junctions_.size());
    for (const Junction& at : junctions_) known.emplace_back(&at.point, at.unstable);
    for (CurveMark& mark : marks) {
      if (!mark.bifurcation || mark.is(EquilibriumBifurcation::Type::hopf)) continue;
      const auto same = std::ranges::find_if(known, [&](const auto& other) {
        return is_same_point(*other.first, mark.point, same_branch_point);
      });
      mark.is_repeat = same != known.end();
      if (mark.is_repeat) {
        mark.point.state = same->first->state;
        mark.unstable = same->second;
        mark.bifurcation->type = EquilibriumBifurcation::Type::branch_point;
      } else if (mark.is(EquilibriumBifurcation::Type::branch_point)) {
        known.emplace_back(&mark.point, mark.unstable);
      }
    }
  }

  // It is judged in its longest step, which is far from the branch points where curves meet.
  bool is_known(const CurvePart& part) const {
    const std::vector<CurveMark>& marks = part.marks;
    if (parts_.empty() || marks.size() < 2) return false;
    const auto length = [&](std::size_t i) {
      return marks[i].point.distance_to(marks[i + 1].point);
    };
    std::size_t longest = 0;
    for (std::size_t i = 1; i + 1 < marks.size(); ++i) {
      if (length(i) > length(longest)) longest = i;
    }
    const std::optional<CurvePoint> middle =
        CurveArc(problem_, marks[longest].point, marks[longest + 1].point).point(0.5);
    return middle && lies_on_any(parts_, *middle);
  }

  const Model& model_;
  const DiagramRequest& request_;
  SteadyProblem problem_;
  std::vector<double> guess_;
  std::pair<double, double> range_;
  SweptValues swept_;
  WorkMeter meter_;
  Curves walks_;  // Whole, also outside the range
  Curves parts_;  // One for each curve of the diagram
  std::deque<Junction> junctions_;
  std::vector<CurveTerminal> terminals_;
  EquilibriumDiagram diagram_;
};

EquilibriumDiagram single_equilibrium(const Model& model, const DiagramRequest& request,
                                      const std::vector<double>& guess) {
  const SteadyProblem problem(model, request.parameters, SteadyProblem::no_parameter);
  std::vector<double> state;
  try {
    state = first_equilibrium(problem, guess, std::vector{1.0}, 1).state;
  } catch (const SearchFailure& failure) {
    return {{}, failure_text(failure)};
  }
  RightmostRoots roots = RootFinder(problem, request.roots).at(state);
  state.pop_back();
  EquilibriumBranch curve;
  curve.points.push_back({0, state, roots.unstable});
  curve.crossings.push_back({0, state, std::move(roots.roots), roots.unstable, roots.doubt});
  return {{std::move(curve)}, {}};
}

}  // namespace

std::pair<double, double> range_around(std::span<const double> values) {
  const auto [low, high] =
      values.empty() ? std::ranges::minmax_result<double>{} : std::ranges::minmax(values);
  if (low == 0 && high == 0) return {-1, 1};
  const double margin = range_margin * size_of_range({low, high});
  return {low >= 0 ? std::max(low - margin, low / 2) : low - margin,
          high <= 0 ? std::min(high + margin, high / 2) : high + margin};
}

EquilibriumDiagram trace_diagram(const Model& model, const DiagramRequest& request) {
  std::vector<double> guess = request.equilibrium;
  guess.resize(model.size());
  if (!request.parameter) return single_equilibrium(model, request, guess);
  return DiagramTracer(model, request, std::move(guess)).run();
}

}  // namespace ddesem
