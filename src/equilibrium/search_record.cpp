#include "search_record.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace ddesem {
namespace {

// Two results of Newton's method that differ by more are different equilibria, even at a double
// root.
constexpr double other_equilibrium_gap = 1e-4;

std::vector<SearchGap> joined(std::vector<SearchGap> gaps, const std::vector<SearchGap>& more) {
  gaps.insert(gaps.end(), more.begin(), more.end());
  return gaps;
}

std::string left_out_text(const std::string& parameter, const std::vector<SearchGap>& gaps) {
  const SearchGap nearest = std::ranges::min(gaps, {}, &SearchGap::distance);
  return "parts of the curve were left out, where the roots could not be counted or followed; the "
         "nearest is from " +
         parameter + " = " + to_text(nearest.low) + " to " + to_text(nearest.high);
}

// The usual mistake is to stay on a trivial equilibrium, where the default guess lies.
std::string other_equilibrium(const SteadyProblem& problem, const CurvePoint& origin) {
  const std::vector<double> ones(problem.size(), 1);
  const std::optional<Equilibrium> other = equilibrium_at(problem, ones, origin.parameter());
  if (!other || !other->linear.valid()) return "";
  for (std::size_t k = 0; k < ones.size(); ++k) {
    const double gap = std::abs(other->state[k] - origin.state[k]);
    if (gap > other_equilibrium_gap * (1 + std::abs(origin.state[k]))) {
      return " (there is one with " + describe_state(problem.signature(), other->state) + ")";
    }
  }
  return "";
}

std::string stability_seen(const SearchRecord& record, const std::vector<SearchGap>& gaps) {
  const bool whole = std::ranges::none_of(gaps, [&](const SearchGap& gap) {
    return gap.high > record.lowest && gap.low < record.highest;
  });
  if (record.seen_stable && record.seen_unstable) {
    return std::string("stable in parts and unstable in others, but no complex roots ") +
           (whole ? "cross" : "were seen to cross");
  }
  const std::string word = record.seen_stable ? "stable" : "unstable";
  return whole ? "always " + word : word + " wherever its roots were counted";
}

}  // namespace

void SearchRecord::note_no_change_found() {
  may_change_stability = joined(left_out, unfinished);
}

std::string SearchRecord::doubt(const std::string& parameter, double distance) const {
  std::vector<SearchGap> gaps = joined(left_out, unfinished);
  std::erase_if(gaps, [&](const SearchGap& gap) { return gap.distance >= distance; });
  if (!gaps.empty()) {
    return "a nearer Hopf point may have been missed: " + left_out_text(parameter, gaps);
  }
  if (may_change_stability.empty()) return "";
  return "a Hopf point that changes stability may have been missed: " +
         left_out_text(parameter, may_change_stability);
}

SearchFailure SearchRecord::failure(const SteadyProblem& problem,
                                    const EquilibriumCurve& curve) const {
  const std::string& name = problem.parameter_name();
  const CurvePoint& origin = curve.points[curve.origin];
  const std::vector<SearchGap> gaps = joined(left_out, unfinished);
  std::string text = "no Hopf point was found on the equilibrium with " +
                     describe_state(problem.signature(), origin.state) + " at " + name + " = " +
                     to_text(origin.parameter()) + ". ";
  if (lowest > highest) {
    text += "Its stability could not be determined";
  } else {
    text += "It was searched from " + name + " = " + to_text(lowest) + " to " + to_text(highest) +
            ", where it is " + stability_seen(*this, gaps);
  }
  for (const std::string& ending : curve.endings) text += "; " + ending;
  if (!gaps.empty()) text += "; " + left_out_text(name, gaps);
  return {text,
          "Try another guess in [start] equilibrium" + other_equilibrium(problem, origin) +
              ", or another [start] parameter",
          {origin.state.begin(), origin.state.end() - 1}};
}

}  // namespace ddesem
