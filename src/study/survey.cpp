#include "survey.hpp"

#include <algorithm>
#include <climits>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>
#include <span>
#include <utility>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/equilibrium/rest_state.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/study/equilibria.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

struct SurveySettings {
  // Half of a family's branches, so that there is room for those from other starts.
  std::size_t most_hopf_points = BranchQueue::most_branches / 2;
  std::size_t most_values = 4;
  std::size_t most_equilibria = 3;  // At one value
  // A simulation that stays irregular uses up this share of the work of `from = simulation`, so a
  // value is left after so many.
  double effort = 0.25;
  int most_irregular = 2;
  int most_other_equilibria = 4;  // That are on none of the curves through the guess
  // Two equilibria are one if they differ by less than this share of their or a history's size.
  double same_equilibrium = 1e-6;
};
constexpr SurveySettings survey_settings;

// Those with the fewest unstable roots beside them come first, since their orbits are the likeliest
// to be stable.
std::vector<EquilibriumBifurcation> ranked_hopf_points(const EquilibriumDiagram& diagram) {
  std::multimap<int, EquilibriumBifurcation> ranked;
  for (const EquilibriumBranch& curve : diagram.curves) {
    for (const EquilibriumBifurcation& point : curve.bifurcations) {
      if (point.type != EquilibriumBifurcation::Type::hopf) continue;
      const auto at =
          std::ranges::find(curve.points, point.parameter, &EquilibriumPoint::parameter);
      ranked.emplace(at != curve.points.end() && at->unstable >= 0 ? at->unstable : INT_MAX, point);
    }
  }
  std::vector<EquilibriumBifurcation> points;
  points.reserve(ranked.size());
  for (auto& [unstable, point] : ranked) points.push_back(std::move(point));
  return points;
}

std::vector<double> constants_of(const InitialHistory& history, std::size_t size) {
  std::vector<double> values(size);
  for (int k = 0; k < size; ++k) values[k] = history(k, 0);
  return values;
}

// As far from the centre on its other side. An entry that is not 0 there keeps its sign.
std::vector<double> opposite_history(std::vector<double> history, std::span<const double> centre) {
  for (std::size_t k = 0; k < centre.size(); ++k) {
    history[k] = centre[k] == 0 ? -history[k] : centre[k] * (centre[k] / history[k]);
  }
  return history;
}

}  // namespace

Survey::Survey(const Study& study, Corrector& corrector, BranchRecord& record, BranchQueue& queue)
    : study_(study),
      corrector_(corrector),
      record_(record),
      queue_(queue),
      targets_(branch_targets(study)) {}

std::vector<double> Survey::parameters_of(int value) const {
  const std::vector<Quad> parameters = parameters_at(study_, record_.family().index, value);
  return {parameters.begin(), parameters.end()};
}

void Survey::add_hopf_points() {
  trace_equilibria(diagram_request(study_, record_.family().index));
}

void Survey::trace_equilibria(DiagramRequest request) {
  request.roots = 0;
  corrector_.report(TraceReport::Stage::searching_hopf, request.parameters);
  EquilibriumDiagram diagram =
      trace_diagram(corrector_.observer(), *study_.model, std::move(request));
  if (lack_of_equilibria_.empty()) lack_of_equilibria_ = diagram.failure;
  for (const EquilibriumBifurcation& point : ranked_hopf_points(diagram)) {
    if (++hopf_points_ <= survey_settings.most_hopf_points) add_hopf_point(point);
  }
  std::ranges::move(diagram.curves, std::back_inserter(curves_));
}

void Survey::add_hopf_point(const EquilibriumBifurcation& point) {
  HopfPoint hopf{parameters_of(0), point.state, point.frequency, point.mode};
  hopf.parameters[*study_.start.parameter] = point.parameter;
  const std::string name = "Hopf point at " + continued_setting(study_, point.parameter);
  if (point.direction.kind == HopfDirection::Kind::multiple) {
    record_.note("The " + name + " is multiple, so branches may start there that are left out");
  }
  try {
    queue_.add({.origin = BranchOrigin::hopf, .first = point_at_hopf(*study_.model, hopf)});
  } catch (const NumericalError& error) {
    record_.note("No branch was followed from the " + name + ": " + error.what());
  }
}

// The least, the greatest, and others evenly between them.
std::vector<int> Survey::values_to_simulate_at() const {
  std::vector<int> inside(targets_.size());
  std::iota(inside.begin(), inside.end(), 0);
  std::erase_if(inside, [&](int value) { return !study_.branch.contains(targets_[value]); });
  if (inside.size() <= survey_settings.most_values) return inside;
  std::ranges::stable_sort(inside, {}, [&](int value) { return targets_[value]; });
  std::vector<int> chosen(survey_settings.most_values);
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    chosen[i] = inside[i * (inside.size() - 1) / (chosen.size() - 1)];
  }
  return chosen;
}

std::vector<EquilibriumCrossing> Survey::equilibria_at(int value) const {
  std::vector<EquilibriumCrossing> equilibria;
  for (const EquilibriumBranch& curve : curves_) {
    std::ranges::copy_if(curve.crossings, std::back_inserter(equilibria),
                         [&](const EquilibriumCrossing& at) { return at.value == value; });
  }
  return equilibria;
}

// The default histories around each equilibrium, and their opposites.
std::vector<Survey::State> Survey::histories_at(int value) const {
  const State& guess = study_.start.equilibrium;
  std::vector<EquilibriumCrossing> centres = equilibria_at(value);
  if (centres.empty()) centres.push_back({value, guess});
  centres.resize(std::min(centres.size(), survey_settings.most_equilibria));
  std::vector<std::vector<double>> histories;
  for (EquilibriumCrossing& centre : centres) {
    // An equilibrium at 0 has no size to start from, but the user's guess may.
    for (std::size_t k = 0; k < guess.size(); ++k) {
      if (centre.state[k] == 0) centre.state[k] = guess[k];
    }
    // A history close to a stable equilibrium can only lead there.
    for (int attempt = centre.unstable == 0 ? 1 : 0; attempt < default_history_attempts;
         ++attempt) {
      histories.push_back(constants_of(default_history(centre.state, attempt), guess.size()));
      histories.push_back(opposite_history(histories.back(), centre.state));
    }
  }
  return histories;
}

std::vector<SimulationOutcome> Survey::simulate_at(int value, const std::vector<State>& histories) {
  const State parameters = parameters_of(value);
  corrector_.report(TraceReport::Stage::simulating, parameters);
  SurveyErrands errands(corrector_);
  std::vector<SimulationErrand> runs;
  for (const State& history : histories) {
    runs.push_back({parameters, history, survey_settings.effort});
    errands.expect(runs.back());
  }
  std::vector<SimulationOutcome> outcomes;
  // Helpers do not have the user's history.
  if (study_.start.history) {
    outcomes.push_back(ddesem::simulate(corrector_.observer(), *study_.model, parameters,
                                        study_.start.history,
                                        {survey_settings.effort, corrector_.observer().poll}));
  }
  const auto irregular = [&] {
    return static_cast<int>(
        std::ranges::count(outcomes, SimulationOutcome::Kind::irregular, &SimulationOutcome::kind));
  };
  for (const SimulationErrand& run : runs) {
    if (irregular() < survey_settings.most_irregular) {
      outcomes.push_back(errands.answer(run));
    } else {
      ++skipped_;
    }
  }
  simulations_ += static_cast<int>(outcomes.size());
  irregular_ += irregular();
  return outcomes;
}

// `guess` is where a simulation came to rest, or the middle of its oscillation. `history` gives a
// size to the variables that are 0 there.
void Survey::look_for_equilibrium(int value, const State& guess, const State& history) {
  if (guess.empty()) return;
  const std::optional<RestState> rest = rest_state(*study_.model, parameters_of(value), guess);
  const auto is_known = [&](const EquilibriumCrossing& known) {
    for (std::size_t k = 0; k < history.size(); ++k) {
      const double size = std::max(std::abs(known.state[k]), std::abs(history[k]));
      if (std::abs(rest->state[k] - known.state[k]) > survey_settings.same_equilibrium * size)
        return false;
    }
    return true;
  };
  if (!rest || std::ranges::any_of(equilibria_at(value), is_known) ||
      ++other_equilibria_ > survey_settings.most_other_equilibria) {
    return;
  }
  record_.note("A simulation at " + continued_setting(study_, targets_[value]) +
               " led to the equilibrium " + describe_state(study_.model->signature(), rest->state) +
               ", whose curve was searched for Hopf points too");
  DiagramRequest request = diagram_request(study_, record_.family().index);
  request.equilibrium = rest->state;
  request.near = targets_[value];
  trace_equilibria(std::move(request));
  add_change_of_stability(value, rest->state);
}

// As for the first branch, this Hopf point is taken even if it lies outside the range.
void Survey::add_change_of_stability(int value, const State& equilibrium) {
  const int parameter = *study_.start.parameter;
  try {
    const HopfSearch search =
        find_hopf(corrector_.observer(), *study_.model,
                  {parameters_of(value), parameter, equilibrium, std::nullopt, {targets_[value]}});
    const HopfPoint& hopf = search.seen[search.chosen];
    if (hopf.changes_stability && !study_.branch.contains(hopf.parameters[parameter])) {
      queue_.add({.origin = BranchOrigin::hopf, .first = point_at_hopf(*study_.model, hopf)});
    }
  } catch (const NumericalError&) {
    // Only those in the range have to be accounted for.
  }
}

void Survey::add_orbit(int value, const Orbit& guess) {
  try {
    queue_.add(
        {.origin = BranchOrigin::simulation,
         .first = make_branch_point(with_least_period(corrector_, corrector_.settle(guess)), {})});
  } catch (const NumericalError& error) {
    if (++uncorrected_ > 1) return;
    first_uncorrected_ = "at " + continued_setting(study_, targets_[value]) + ", " + error.what();
  }
}

void Survey::simulate() {
  for (const int value : values_to_simulate_at()) {
    corrector_.begin_branch(BranchOrigin::simulation);
    const std::vector<State> histories = histories_at(value);
    const std::vector<SimulationOutcome> outcomes = simulate_at(value, histories);
    for (const SimulationOutcome& outcome : outcomes) {
      look_for_equilibrium(value, outcome.state, histories.front());
    }
    for (const SimulationOutcome& outcome : outcomes) {
      if (outcome.kind == SimulationOutcome::Kind::orbit) add_orbit(value, outcome.orbit);
    }
    queue_.work_off();
  }
}

void Survey::add_notes() {
  std::string note = "The equilibria have " + counted(hopf_points_, "Hopf point") + " in the range";
  if (hopf_points_ > survey_settings.most_hopf_points) {
    note += "; all but the " + std::to_string(survey_settings.most_hopf_points) +
            " with the fewest unstable roots are left out, and a narrower [branch] range has fewer";
  }
  record_.note(curves_.empty() ? "No Hopf points were sought: " + lack_of_equilibria_ : note);
  std::size_t branch_points = 0;
  for (const EquilibriumBranch& curve : curves_) {
    branch_points +=
        std::ranges::count(curve.bifurcations, EquilibriumBifurcation::Type::branch_point,
                           &EquilibriumBifurcation::type);
    std::vector<std::string> gaps = curve.doubts;
    if (!curve.ending.empty()) gaps.push_back("it " + curve.ending);
    if (!gaps.empty())
      record_.note("Hopf points may be missing on a curve of equilibria: " + join(gaps, "; "));
  }
  if (branch_points > 0 && study_.branch.switches == 0) {
    record_.note("What leaves " + counted(branch_points, "branch point") +
                 " of equilibria was not sought; [branch] switch = 1 follows it");
  }
  if (other_equilibria_ > survey_settings.most_other_equilibria) {
    record_.note("Simulations led to yet more equilibria, whose Hopf points are left out");
  }

  note = "Other orbits were sought by " + counted(simulations_, "simulation") + " at " +
         std::to_string(values_to_simulate_at().size()) + " of " +
         counted(targets_.size(), "value");
  if (irregular_ > 0) note += "; " + std::to_string(irregular_) + " stayed irregular";
  if (skipped_ > 0) note += ", so " + std::to_string(skipped_) + " more were left out";
  record_.note(note);
  if (uncorrected_ > 0) {
    record_.note("No branch was followed from " + counted(uncorrected_, "simulated orbit") + ": " +
                 first_uncorrected_);
  }
}

}  // namespace ddesem
