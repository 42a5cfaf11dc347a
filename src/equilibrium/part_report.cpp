#include "part_report.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr int reported_digits = 7;
// In units of the parameter. A curve that ends this near to an end of the range has reached it.
constexpr double reached_end = 1e-9;

std::string place_text(const SteadyProblem& problem, double low, double high) {
  const std::string first = to_text(low, reported_digits);
  const std::string last = to_text(high, reported_digits);
  const std::string setting = problem.parameter_name() + " = " + first;
  return first == last ? "at " + setting : "from " + setting + " to " + last;
}

// One for each row of marks that have the same doubt.
std::vector<std::string> survey_doubts(const SteadyProblem& problem,
                                       const std::vector<CurveMark>& marks) {
  std::vector<std::string> doubts;
  for (std::size_t i = 0; i + 1 < marks.size();) {
    const CurveMark::Doubt doubt = marks[i].doubt;
    double low = marks[i].point.parameter();
    double high = low;
    while (i + 1 < marks.size() && marks[i].doubt == doubt) {
      low = std::min(low, marks[++i].point.parameter());
      high = std::max(high, marks[i].point.parameter());
    }
    if (doubt == CurveMark::Doubt::none) continue;
    std::string text =
        doubt == CurveMark::Doubt::uncounted
            ? "Hopf points were not sought " + place_text(problem, low, high) +
                  ", as the roots there are too many to follow or their frequency has no bound"
            : "the roots change " + place_text(problem, low, high) +
                  " in a way that no located bifurcation explains; the equations may not be smooth "
                  "there";
    if (doubts.empty() || doubts.back() != text) doubts.push_back(std::move(text));
  }
  return doubts;
}

}  // namespace

EquilibriumBranch report_part(const Model& model, int parameter, const SteadyProblem& problem,
                              const CurvePart& part, PartCrossings crossings) {
  EquilibriumBranch branch;
  for (const CurveMark& mark : part.marks) {
    const std::vector<double>& state = mark.point.state;
    branch.points.push_back({state.back(), {state.begin(), state.end() - 1}, mark.unstable});
    if (!mark.bifurcation || mark.is_repeat) continue;
    EquilibriumBifurcation& found = branch.bifurcations.emplace_back(*mark.bifurcation);
    found.parameter = state.back();
    found.state = branch.points.back().state;
    if (found.type == EquilibriumBifurcation::Type::hopf &&
        found.direction.kind != HopfDirection::Kind::multiple) {
      found.direction =
          hopf_direction(model, parameter,
                         {problem.parameters_at(state), found.state, found.frequency, found.mode});
    }
  }
  branch.crossings = std::move(crossings.crossings);
  branch.doubts = survey_doubts(problem, part.marks);
  const auto add_doubt = [&](const std::vector<double>& values, const std::string& what) {
    if (values.empty()) return;
    const auto [low, high] = std::ranges::minmax(values);
    branch.doubts.push_back(what + " " + place_text(problem, low, high));
  };
  add_doubt(crossings.lost, "Newton's method fails for " +
                                counted(crossings.lost.size(), "swept value") +
                                " that the curve passes");
  add_doubt(crossings.surprises, "bifurcations were missed, as the count of unstable roots shows");
  return branch;
}

std::string part_ending(const SteadyProblem& problem, const CurvePart& part,
                        const BoundedCurve& curve, std::pair<double, double> range) {
  std::vector<std::string> endings;
  for (const int end : {0, 1}) {
    if (!(end == 0 ? part.has_first : part.has_last) || curve.endings[end].empty()) continue;
    const CurvePoint& last = (end == 0 ? part.marks.front() : part.marks.back()).point;
    const double value = last.parameter();
    const double room = std::min(value - range.first, range.second - value);
    if (room < reached_end * last.parameter_unit()) continue;
    std::string text = "stops " + place_text(problem, value, value) + ": " + curve.endings[end];
    if (endings.empty() || endings[0] != text) endings.push_back(std::move(text));
  }
  return join(endings, "; ");
}

}  // namespace ddesem
