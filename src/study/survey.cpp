#include "survey.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"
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
  // A history outside the known orbits lies so many times their greatest size from 0.
  double beyond_orbits = 2;
};
constexpr SurveySettings survey_settings;

struct RankedHopfPoint {
  const EquilibriumBifurcation* point = nullptr;
  int unstable = 0;  // The roots that are unstable on both sides of it
};

std::vector<RankedHopfPoint> hopf_points_of(const EquilibriumDiagram& diagram) {
  std::vector<RankedHopfPoint> points;
  for (const EquilibriumBranch& curve : diagram.curves) {
    for (const EquilibriumBifurcation& point : curve.bifurcations) {
      if (point.type != EquilibriumBifurcation::Type::hopf) continue;
      const auto at =
          std::ranges::find(curve.points, point.parameter, &EquilibriumPoint::parameter);
      points.push_back({&point, at != curve.points.end() ? at->unstable : -1});
    }
  }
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

Survey::Survey(const Study& study, Corrector& corrector, BranchRecord& record)
    : study_(study), corrector_(corrector), record_(record), targets_(branch_targets(study)) {}

std::vector<double> Survey::parameters_of(int value) const {
  const std::vector<Quad> parameters = parameters_at(study_, record_.family().index, value);
  return {parameters.begin(), parameters.end()};
}

void Survey::add_hopf_points(BranchQueue& queue) {
  const int parameter = *study_.start.parameter;
  DiagramRequest request = diagram_request(study_, record_.family().index);
  request.roots = 0;
  corrector_.report(TraceReport::Stage::searching_hopf, request.parameters);
  diagram_ = trace_diagram(corrector_.observer(), *study_.model, request);

  std::vector<RankedHopfPoint> points = hopf_points_of(diagram_);
  std::string note =
      "The equilibria have " + counted(points.size(), "Hopf point") + " in the range";
  if (points.size() > survey_settings.most_hopf_points) {
    std::ranges::stable_sort(points, {}, [](const RankedHopfPoint& ranked) {
      return std::pair(ranked.unstable < 0, ranked.unstable);
    });
    points.resize(survey_settings.most_hopf_points);
    note += "; all but the " + std::to_string(points.size()) +
            " with the fewest unstable roots are left out, and a narrower [branch] range has fewer";
  }
  record_.note(diagram_.failure.empty() ? note : "No Hopf points were sought: " + diagram_.failure);
  note_gaps_in_equilibria();
  for (const auto& [point, unstable] : points) {
    HopfPoint hopf{request.parameters, point->state, point->frequency, point->mode};
    hopf.parameters[parameter] = point->parameter;
    const std::string name = "Hopf point at " + continued_setting(study_, point->parameter);
    if (point->direction.kind == HopfDirection::Kind::multiple) {
      record_.note("The " + name + " is multiple, so branches may start there that are left out");
    }
    try {
      queue.add({.origin = BranchOrigin::hopf, .first = point_at_hopf(*study_.model, hopf)});
    } catch (const NumericalError& error) {
      record_.note("No branch was followed from the " + name + ": " + error.what());
    }
  }
}

void Survey::note_gaps_in_equilibria() {
  for (const EquilibriumBranch& curve : diagram_.curves) {
    for (const std::string& doubt : curve.doubts) {
      record_.note("Hopf points may be missing on a curve of equilibria: " + doubt);
    }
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

// The default histories around each equilibrium, and their opposites.
std::vector<std::vector<double>> Survey::histories_at(int value) const {
  const std::vector<double>& guess = study_.start.equilibrium;
  std::vector<EquilibriumCrossing> centres;
  for (const EquilibriumBranch& curve : diagram_.curves) {
    std::ranges::copy_if(curve.crossings, std::back_inserter(centres),
                         [&](const EquilibriumCrossing& at) { return at.value == value; });
  }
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

std::vector<Orbit> Survey::guesses_at(int value) {
  const std::vector<double> parameters = parameters_of(value);
  corrector_.report(TraceReport::Stage::simulating, parameters);
  std::vector<Orbit> guesses;
  const int irregular_before = irregular_;
  const auto take = [&](SimulationOutcome outcome) {
    ++simulations_;
    if (outcome.kind == SimulationOutcome::Kind::irregular) ++irregular_;
    if (outcome.kind == SimulationOutcome::Kind::orbit) guesses.push_back(std::move(outcome.orbit));
  };
  SurveyErrands errands(corrector_);
  std::vector<SimulationErrand> runs;
  for (std::vector<double>& history : histories_at(value)) {
    runs.push_back({parameters, std::move(history), survey_settings.effort});
    errands.expect(runs.back());
  }
  // Helpers do not have the user's history.
  if (study_.start.history) {
    take(simulate(corrector_.observer(), *study_.model, parameters, study_.start.history,
                  {survey_settings.effort, corrector_.observer().poll}));
  }
  for (const SimulationErrand& run : runs) {
    if (irregular_ - irregular_before < survey_settings.most_irregular) {
      take(errands.answer(run));
    } else {
      ++left_out_;
    }
  }
  return guesses;
}

void Survey::add_simulated_orbits(BranchQueue& queue) {
  const std::vector<int> values = values_to_simulate_at();
  for (const int value : values) {
    corrector_.begin_branch(BranchOrigin::simulation);
    for (const Orbit& guess : guesses_at(value)) {
      try {
        queue.add({.origin = BranchOrigin::simulation,
                   .first = make_branch_point(corrector_.settle(guess), {})});
      } catch (const NumericalError& error) {
        record_.note("A simulation at " + continued_setting(study_, targets_[value]) +
                     " seems to find an orbit, but " + error.what());
      }
    }
    queue.work_off();
  }
  std::string note = "Other orbits were sought by " + counted(simulations_, "simulation") + " at " +
                     std::to_string(values.size()) + " of " + counted(targets_.size(), "value");
  if (irregular_ > 0) note += "; " + std::to_string(irregular_) + " stayed irregular";
  if (left_out_ > 0) note += ", so " + std::to_string(left_out_) + " more were left out";
  record_.note(note);
}

}  // namespace ddesem
