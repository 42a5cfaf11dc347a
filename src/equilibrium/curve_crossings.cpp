#include "curve_crossings.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "curve_arc.hpp"
#include "ddesem/detail/equilibrium/rightmost_roots.hpp"

namespace ddesem {
namespace {

// In units of the parameter: the error of a point, of a branch point, and of the place where a
// curve ends.
constexpr double mark_error = 1e-14;
constexpr double branch_point_error = 1e-11;
constexpr double end_error = 1e-9;
// This near to a bifurcation, a root may be too near to the axis to be counted.
constexpr double neutral_margin = 1e-6;

double error_of(const CurveMark& mark) {
  const bool is_branch_point = mark.is(EquilibriumBifurcation::Type::branch_point);
  return (is_branch_point ? branch_point_error : mark_error) * mark.point.parameter_unit();
}

// -1, 0 or 1 as the mark lies below the value, at it or above it.
int side_of(const CurveMark& mark, double value) {
  const double excess = mark.point.parameter() - value;
  if (std::abs(excess) <= error_of(mark)) return 0;
  return excess > 0 ? 1 : -1;
}

class CrossingFinder {
 public:
  CrossingFinder(const SteadyProblem& problem, const CurvePart& part, const SweptValues& swept,
                 int roots, const std::function<void()>& poll)
      : problem_(problem),
        part_(part),
        marks_(part.marks),
        swept_(swept),
        poll_(poll),
        finder_(problem, roots) {}

  PartCrossings run() {
    if (part_.has_first) meet_beyond(marks_.front(), -1);
    for (std::size_t i = 0; i < marks_.size(); ++i) {
      meet_at(i);
      if (i + 1 < marks_.size()) meet_between(marks_[i], marks_[i + 1]);
    }
    if (part_.has_last) meet_beyond(marks_.back(), 1);
    return std::move(found_);
  }

 private:
  // The positions of the swept values from one bound to another, in that direction.
  std::vector<std::size_t> values_from(double from, double to) const {
    const std::vector<double>& values = swept_.values;
    std::vector<std::size_t> positions;
    for (auto at = std::ranges::lower_bound(values, std::min(from, to));
         at != values.end() && *at <= std::max(from, to); ++at) {
      positions.push_back(at - values.begin());
    }
    if (to < from) std::ranges::reverse(positions);
    return positions;
  }

  // A curve that ends where a delay vanishes only comes close to that value.
  void meet_beyond(const CurveMark& end, int way) {
    const CurvePoint& point = end.point;
    const double reach =
        std::copysign(end_error * point.parameter_unit(), way * point.parameter_rate());
    for (const std::size_t k : values_from(point.parameter(), point.parameter() + reach)) {
      if (side_of(end, swept_.values[k]) == 0) continue;
      const auto state = state_beside(problem_, point.state, swept_.values[k], point.weights);
      if (state && point.gap_to(*state) < neutral_margin) add(k, *state);
    }
  }

  // Where the curve is flat, several marks in a row lie at one value. A bifurcation stands for all.
  void meet_at(std::size_t first) {
    const double place = marks_[first].point.parameter();
    const double reach = 2 * error_of(marks_[first]);
    for (const std::size_t k : values_from(place - reach, place + reach)) {
      const double value = swept_.values[k];
      if (first > 0 && side_of(marks_[first - 1], value) == 0) continue;
      const CurveMark* mark = nullptr;
      for (std::size_t i = first; i < marks_.size() && side_of(marks_[i], value) == 0; ++i) {
        if (mark == nullptr || marks_[i].bifurcation) mark = &marks_[i];
      }
      if (mark == nullptr || mark->is_repeat) continue;
      std::vector<double> state = mark->point.state;
      state.back() = value;
      add(k, state);
    }
  }

  void meet_between(const CurveMark& a, const CurveMark& b) {
    const CurveArc arc(problem_, a.point, b.point);
    const auto is_clear_of = [](const CurveMark& mark, double value) {
      return std::abs(value - mark.point.parameter()) >
             neutral_margin * mark.point.parameter_unit();
    };
    std::vector<double> surprises;
    for (const std::size_t k : values_from(a.point.parameter(), b.point.parameter())) {
      const double value = swept_.values[k];
      if (side_of(a, value) == 0 || side_of(b, value) == 0) continue;
      const std::optional<std::vector<double>> state = arc.state_at(value);
      if (!state) {
        found_.lost.push_back(value);
        continue;
      }
      const int unstable = add(k, *state);
      if (unstable != a.unstable_after && std::min(unstable, a.unstable_after) >= 0 &&
          is_clear_of(a, value) && is_clear_of(b, value)) {
        surprises.push_back(value);
      }
    }
    if (!surprises.empty()) found_.surprises.push_back(surprises[surprises.size() / 2]);
  }

  // Returns the count of unstable roots.
  int add(std::size_t k, const std::vector<double>& state) {
    if (poll_) poll_();
    RightmostRoots roots = finder_.at(state);
    found_.crossings.push_back({swept_.indices[k],
                                {state.begin(), state.end() - 1},
                                std::move(roots.roots),
                                roots.unstable,
                                std::move(roots.doubt)});
    return roots.unstable;
  }

  const SteadyProblem& problem_;
  const CurvePart& part_;
  const std::vector<CurveMark>& marks_;
  const SweptValues& swept_;
  const std::function<void()>& poll_;
  RootFinder finder_;
  PartCrossings found_;
};

}  // namespace

std::vector<CurvePart> parts_within(const SteadyProblem& problem, std::span<const CurveMark> marks,
                                    std::pair<double, double> range) {
  std::vector<CurvePart> parts;
  bool is_open = false;
  const auto add = [&](CurveMark mark, bool is_first) {
    if (!std::exchange(is_open, true)) parts.push_back({{}, is_first});
    parts.back().marks.push_back(std::move(mark));
  };
  for (std::size_t i = 0; i < marks.size(); ++i) {
    const CurveMark& mark = marks[i];
    if (side_of(mark, range.first) >= 0 && side_of(mark, range.second) <= 0) {
      add(mark, i == 0);
    } else {
      is_open = false;
    }
    if (i + 1 == marks.size()) break;
    const CurveMark& next = marks[i + 1];
    const bool rises = next.point.parameter() > mark.point.parameter();
    for (const double end :
         {rises ? range.first : range.second, rises ? range.second : range.first}) {
      if (side_of(mark, end) * side_of(next, end) >= 0) continue;
      if (auto point = CurveArc(problem, mark.point, next.point).point_at(end)) {
        add({*std::move(point), mark.unstable_after, mark.unstable_after, mark.doubt}, false);
      }
    }
  }
  if (is_open) parts.back().has_last = true;
  return parts;
}

PartCrossings find_crossings(const SteadyProblem& problem, const CurvePart& part,
                             const SweptValues& swept, int roots,
                             const std::function<void()>& poll) {
  return CrossingFinder(problem, part, swept, roots, poll).run();
}

}  // namespace ddesem
