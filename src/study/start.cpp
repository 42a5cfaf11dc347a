#include "ddesem/detail/study/start.hpp"

#include <algorithm>
#include <cmath>

#include "constrained_hopf.hpp"
#include "ddesem/detail/orbits/bifurcation.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/orbits/guess.hpp"
#include "ddesem/detail/orbits/impose.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/orbits/phase.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

bool is_free(const Study& study, int parameter) {
  return std::ranges::find(study.solver.free, parameter) != study.solver.free.end();
}

class StartSearch {
 public:
  StartSearch(const Study& study, std::size_t family, Corrector& corrector,
              std::vector<std::string>& notes, const std::function<void()>& poll)
      : study_(study), model_(*study.model), corrector_(corrector), notes_(notes), poll_(poll) {
    const std::vector<Quad> first_case = parameters_at(study, family, 0);
    parameters_.assign(first_case.begin(), first_case.end());
    if (const Axis* axis = continued_axis(study); axis != nullptr && given(axis->parameter)) {
      parameters_[axis->parameter] = *given(axis->parameter);
    }
  }

  Start find() {
    if (seeks_hopf_point(study_)) return from_hopf();
    if (study_.start.from == StartOptions::From::guess) return constrained(from_guess());
    Orbit orbit = study_.start.from == StartOptions::From::file ? from_file() : from_simulation();
    return constrained(orbit);
  }

 private:
  std::optional<double> given(int parameter) const {
    const std::optional<Quad>& value = study_.parameters[parameter];
    return value ? std::optional(static_cast<double>(*value)) : std::nullopt;
  }

  std::string setting(int parameter, double value) const {
    return model_.signature().parameters[parameter] + " = " + to_text(value, 13);
  }

  Start constrained(const Orbit& orbit) {
    const std::vector<int>& free = study_.solver.free;
    return {make_branch_point(
                free.empty() ? orbit : impose(corrector_, free, study_.constraints, orbit), {}),
            false, hopf_};
  }

  BranchPoint hopf_point(int parameter) {
    constexpr std::size_t most_listed = 8;
    corrector_.report(TraceReport::Stage::searching_hopf, parameters_);
    const HopfSearch search =
        find_hopf(corrector_.observer(), model_,
                  {parameters_, parameter, study_.start.equilibrium, given(parameter),
                   is_free(study_, parameter) ? std::vector<double>() : branch_targets(study_)});
    const HopfPoint& hopf = search.seen[search.chosen];
    corrector_.report(TraceReport::Stage::correcting, hopf.parameters);
    std::string note = "Hopf point taken: " + setting(parameter, hopf.parameters[parameter]) +
                       ", frequency " + to_text(hopf.frequency, 13);
    for (std::size_t i = 0; search.seen.size() > 1 && i < search.seen.size(); ++i) {
      note += i == 0 ? "; seen: " : ", ";
      note += i < most_listed ? to_text(search.seen[i].parameters[parameter], 7) : "...";
      if (i == most_listed) break;
    }
    notes_.push_back(note);
    if (!search.doubt.empty())
      notes_.push_back("The search for a Hopf point is not complete: " + search.doubt);
    BranchPoint point = point_at_hopf(model_, hopf);
    hopf_ = extrapolated_hopf(point);
    if (!study_.solver.free.empty()) meet_constraints(study_, point.tangent, *hopf_);
    return point;
  }

  // The orbit at one value of a parameter, on the branch through `first`.
  Orbit carry(const BranchPoint& first, bool both_ways, int parameter, double value) {
    const Curve curve{parameter, {}};
    const Journey journey = follow(corrector_, curve, first, both_ways, {value}, {}, poll_);
    if (journey.meetings.empty()) {
      throw NumericalError("the branch from the starting point never reaches " +
                           setting(parameter, value) + ": it " + outcome_text(journey));
    }
    Orbit orbit = orbit_at(journey.branch, journey.meetings[0].arclength);
    orbit.parameters[parameter] = value;
    return corrector_.settle(orbit);
  }

  // With free parameters, an orbit that meets the constraints is sought along the branch in a free
  // one. Failing that, any orbit on the branch in the continued parameter serves as a guess.
  Start from_hopf() {
    const int continued = *study_.start.parameter;
    const std::vector<int>& free = study_.solver.free;
    if (free.empty()) return {hopf_point(continued), true, hopf_};
    const int leading = is_free(study_, continued) ? continued : free[0];
    try {
      const Orbit orbit = follow_to_constraints(
          corrector_, leading, free, study_.constraints, hopf_point(leading),
          leading == continued ? BranchLimits(study_.branch) : BranchLimits(), poll_);
      return {make_branch_point(orbit, {}), false, hopf_};
    } catch (const NumericalError&) {
      if (leading == continued || !given(leading)) throw;
    }
    return constrained(carry(hopf_point(continued), false, continued, parameters_[continued]));
  }

  // A solution that comes to rest or runs away may not from another history. The first tells most.
  Orbit simulated(const std::vector<double>& parameters) {
    corrector_.report(TraceReport::Stage::simulating, parameters);
    std::optional<SimulationOutcome> first;
    for (int attempt = 0;
         const InitialHistory history = history_to_try(study_, study_.start.equilibrium, attempt);
         ++attempt) {
      SimulationOutcome outcome =
          simulate(corrector_.observer(), model_, parameters, history, {.poll = poll_});
      if (outcome.kind == SimulationOutcome::Kind::orbit) {
        return with_least_period(corrector_, corrector_.settle(outcome.orbit));
      }
      const bool is_irregular = outcome.kind == SimulationOutcome::Kind::irregular;
      if (!first || is_irregular) first = std::move(outcome);
      if (is_irregular) break;
    }
    throw NumericalError(first->finding + ". " + first->advice);
  }

  // Without a value in [parameters], a sweep has several values at which an orbit may be stable.
  Orbit from_simulation() {
    std::vector<std::vector<double>> trials{parameters_};
    if (const Axis* axis = continued_axis(study_); axis != nullptr && !given(axis->parameter)) {
      for (const std::size_t i : {axis->values.size() / 2, axis->values.size() - 1}) {
        std::vector<double> trial = parameters_;
        trial[axis->parameter] = static_cast<double>(axis->values[i]);
        if (trial != trials.back()) trials.push_back(trial);
      }
    }
    std::string failures;
    for (const std::vector<double>& trial : trials) {
      const std::optional<int> p = study_.start.parameter;
      const std::string where = p ? " at " + setting(*p, trial[*p]) : "";
      try {
        Orbit orbit = simulated(trial);
        notes_.push_back("The simulation" + where + " found an orbit of period " +
                         to_text(orbit.period, 8));
        return orbit;
      } catch (const NumericalError& error) {
        if (trials.size() == 1) throw;
        failures += "\n " + where + ": " + error.what();
      }
      if (poll_) poll_();
    }
    throw NumericalError("the simulation found no orbit" + failures);
  }

  Orbit from_guess() {
    const Orbit guess =
        sampled_guess(model_, study_.start.history, *study_.start.period, parameters_);
    GuessedOrbit found =
        orbit_from_guess(corrector_, guess, study_.solver.free, study_.constraints);
    notes_.push_back(std::move(found.note));
    return std::move(found.orbit);
  }

  // The orbit is corrected at the file's parameters, and carried to those of the run one by one.
  Orbit from_file() {
    Orbit guess = study_.start.orbit;
    const Axis* axis = continued_axis(study_);
    std::vector<int> to_carry;
    for (int q = 0; q < parameters_.size(); ++q) {
      if (std::isnan(guess.parameters[q])) guess.parameters[q] = parameters_[q];
      const bool may_stay = is_free(study_, q) || (axis != nullptr && axis->parameter == q);
      if (!may_stay && guess.parameters[q] != parameters_[q]) to_carry.push_back(q);
    }
    try {
      Orbit orbit = corrector_.settle(guess);
      for (const int q : to_carry) {
        orbit = carry(point_at_orbit(corrector_, {q, {}}, orbit), true, q, parameters_[q]);
      }
      return orbit;
    } catch (const NumericalError&) {
      if (to_carry.empty()) throw;
    }
    // The file may come from other equations, in which its parameters meant something else.
    for (const int q : to_carry) guess.parameters[q] = parameters_[q];
    return corrector_.settle(guess);
  }

  const Study& study_;
  const Model& model_;
  Corrector& corrector_;
  std::vector<std::string>& notes_;
  const std::function<void()>& poll_;
  std::vector<double> parameters_;
  std::optional<Bifurcation> hopf_;
};

}  // namespace

bool follows_branch(const Study& study) {
  return continued_axis(study) != nullptr || (seeks_hopf_point(study) && study.solver.free.empty());
}

std::vector<double> branch_targets(const Study& study) {
  if (const Axis* axis = continued_axis(study)) return {axis->values.begin(), axis->values.end()};
  if (!follows_branch(study)) return {};
  return {static_cast<double>(*study.parameters[*study.start.parameter])};
}

Curve study_curve(const Study& study, const Orbit& orbit) {
  const std::vector<int>& free = study.solver.free;
  const int parameter = *study.start.parameter;
  return {.parameter = parameter,
          .closure = free.empty() ? Closure() : make_closure(free, study.constraints, orbit),
          .span = span_of(orbit.parameters[parameter], branch_targets(study), study.branch),
          .counts_crowds = study.multipliers > few_unstable,
          .lists_homoclinic = study.stores_equilibria(),
          .passes_extinctions =
              study.branch.switches > 0 || study.start.from == StartOptions::From::all};
}

InitialHistory history_to_try(const Study& study, std::span<const double> centre, int attempt) {
  if (study.start.history) return attempt == 0 ? study.start.history : nullptr;
  return attempt < default_history_attempts ? default_history(centre, attempt) : nullptr;
}

Start find_start(const Study& study, std::size_t family, Corrector& corrector,
                 std::vector<std::string>& notes, const std::function<void()>& poll) {
  return StartSearch(study, family, corrector, notes, poll).find();
}

}  // namespace ddesem
