#include "ddesem/detail/study/family.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "ddesem/detail/study/conservation.hpp"
#include "ddesem/detail/study/equilibria.hpp"
#include "ddesem/detail/study/extinction.hpp"
#include "ddesem/detail/study/family_helper.hpp"
#include "ddesem/detail/study/family_tracer.hpp"
#include "ddesem/detail/study/precision_limits.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/study/troughs.hpp"
#include "ddesem/detail/support/logbook.hpp"
#include "ddesem/detail/support/team.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Abandons a trace, which has to start again with these logarithms.
struct NeedsLogarithms {
  std::vector<double> peaks;
};

std::ptrdiff_t count_unmet(const Family& family) {
  return std::ranges::count(family.crossings, false, &Crossing::met);
}

bool reaches_trough(const Family& family, const std::vector<double>& peaks) {
  for (const Branch& branch : family.branches) {
    for (const BranchPoint& point : branch.points) {
      for (std::size_t k = 0; k < peaks.size(); ++k) {
        const double ratio = point.min[k] / point.max[k];
        if (peaks[k] != 0 && std::min(ratio, 1 / ratio) < deep_trough) return true;
      }
    }
  }
  return false;
}

void restore_user_variables(const Signature& names, const std::vector<double>& peaks,
                            Family& family) {
  const auto reword = [&](std::string& text) { text = in_user_variables(text, names, peaks); };
  reword(family.failure);
  std::ranges::for_each(family.notes, reword);
  std::ranges::for_each(family.absences, reword, &Absence::reason);
  for (Branch& branch : family.branches) {
    reword(branch.ending);
    std::ranges::for_each(branch.doubts, reword);
    for (BranchPoint& point : branch.points) point = in_user_variables(std::move(point), peaks);
    for (Bifurcation& at : branch.bifurcations) at = in_user_variables(std::move(at), peaks);
  }
}

// Watches the tracer, and has it start again in another form of the equations when it needs one.
class FamilySearch {
 public:
  FamilySearch(const Study& study, std::size_t index, const TraceObserver& observer,
               const Conservation& conservation)
      : study_(study),
        index_(index),
        observer_(observer),
        conservation_(conservation),
        equilibrium_(study.start.equilibrium) {}

  // Logarithms shut out the orbits on which such a variable is 0 or changes its sign. If they leave
  // values unmet and lead to no trough, the search is repeated with less evidence for them.
  Family run() {
    Family family = trace_until_settled(Evidence::simulations);
    for (const Evidence evidence : {Evidence::orbits, Evidence::none}) {
      if (formulation_.peaks.empty() || count_unmet(family) == 0 ||
          reaches_trough(family, formulation_.peaks)) {
        break;
      }
      if (evidence == Evidence::orbits && !probed_) continue;
      FamilySearch again(study_, index_, observer_, conservation_);
      Family other = again.trace_until_settled(evidence);
      if (count_unmet(other) >= count_unmet(family)) continue;
      family = std::move(other);
      formulation_ = again.formulation_;
      lost_values_ = again.lost_values_;
    }
    return family;
  }

  // After `run`: the unmet values of its family, if a variable with a logarithm dies out at some.
  std::vector<int> values_for_another_search(const Family& family) const {
    constexpr std::size_t most_probed = 5;
    std::vector<int> values = unmet_values(family);
    std::erase_if(values, [&](int value) { return std::ranges::count(lost_values_, value) > 0; });
    if (formulation_.peaks.empty() || !falls_back_on_simulation(study_) ||
        !study_.solver.free.empty() || continued_axis(study_) == nullptr) {
      return {};
    }
    const std::size_t probes = std::min(values.size(), most_probed);
    for (std::size_t i = 0; i < probes; ++i) {
      const int value = values[i == 0 ? 0 : i * (values.size() - 1) / (probes - 1)];
      const std::vector<Quad> exact = parameters_at(study_, index_, value);
      const std::vector<double> parameters(exact.begin(), exact.end());
      if (dies_out(study_.model, formulation_.peaks, parameters, history())) return values;
    }
    return {};
  }

 private:
  // What may show that a variable needs a logarithm. Each includes the one before.
  enum class Evidence { none, orbits, simulations };

  Family trace_until_settled(Evidence evidence) {
    // A trough that is found later than this is left to the warnings of the cases.
    constexpr int most_restarts = 6;
    std::vector<double> peaks;
    for (int restarts = 0;; ++restarts) {
      try {
        return trace(peaks, restarts < most_restarts ? evidence : Evidence::none);
      } catch (NeedsLogarithms& need) {
        peaks = std::move(need.peaks);
      }
    }
  }

  Family trace(const std::vector<double>& peaks, Evidence evidence) {
    formulation_ = formulate(conservation_, peaks);
    evidence_ = evidence;
    is_start_checked_ = false;
    probes_ = 0;
    refusal_.clear();
    traced_ = study_;
    traced_.start.equilibrium = equilibrium_;
    traced_ = reformulated(traced_, formulation_);
    look_at_start();

    if (observer_.team != nullptr) observer_.team->brief(briefing_for(formulation_));
    TraceObserver watching = observer_;
    watching.report = [this](const TraceReport& report) { watch(report); };
    const PlainVariables plain = plain_variables(study_.model, formulation_);
    if (!formulation_.peaks.empty()) watching.plain = &plain;
    Family family = trace_branches(traced_, index_, watching);
    if (!formulation_.is_plain()) family.formulations.assign(family.branches.size(), formulation_);
    const Signature& names = study_.model->signature();
    lost_values_ = mark_precision_limits(traced_, names, formulation_.peaks, family);
    if (!formulation_.peaks.empty()) {
      restore_user_variables(names, formulation_.peaks, family);
      name_extinctions(study_, formulation_.peaks, family);
    }
    add_explanations(family);
    return family;
  }

  void add_explanations(Family& family) const {
    const Signature& names = study_.model->signature();
    if (!formulation_.sums.empty()) {
      family.notes.insert(family.notes.begin(), held_sums_note(names, formulation_.sums));
    }
    if (reaches_trough(family, formulation_.peaks)) {
      family.notes.push_back("Deep troughs are followed in the logarithm of " +
                             logarithm_list(names, formulation_.peaks));
    }
    if (count_unmet(family) < std::ssize(family.crossings)) return;
    const std::string cause = why_no_orbit(family);
    if (cause.empty()) return;
    if (family.branches.empty() && family.failure.find(cause) == std::string::npos) {
      family.failure = cause + (family.failure.empty() ? "" : ".\n Besides, " + family.failure);
    } else if (!family.branches.empty()) {
      family.notes.push_back("No orbit was found: " + cause);
    }
    explain_absences(family, unmet_values(family), cause);
  }

  // What the tracer cannot see; empty if there is nothing to add.
  std::string why_no_orbit(const Family& family) const {
    if (!refusal_.empty()) return refusal_;
    if (!conservation_.obstacle.empty()) return conservation_.obstacle;
    if (!barred_.empty()) {
      return barred_ +
             " has a trough so deep that it needs a logarithm, which these constraints rule out; "
             "fix the phase by one value, as in " +
             barred_ + "(0) = 1, or rewrite the equations for its logarithm";
    }
    if (!family.branches.empty() || !probed_ || !formulation_.peaks.empty()) return {};
    const std::optional<LevelTrough> trough = level_trough(*study_.model, *probed_, history());
    return trough && trough->level != 0 ? trough->advice(study_.model->signature()) : "";
  }

  InitialHistory history() const {
    const StartOptions& start = study_.start;
    return start.history ? start.history : default_history(start.equilibrium, 0);
  }

  void look_at_start() {
    const std::vector<Quad> exact = parameters_at(study_, index_, 0);
    std::vector<double> parameters(exact.begin(), exact.end());
    if (const Axis* axis = continued_axis(study_); axis && study_.parameters[axis->parameter]) {
      parameters[axis->parameter] = static_cast<double>(*study_.parameters[axis->parameter]);
    }
    if (study_.start.from == StartOptions::From::simulation) probe_simulation(parameters);
  }

  void watch(const TraceReport& report) {
    std::optional<Orbit> converted;
    TraceReport shown = report;
    if (report.orbit != nullptr && !formulation_.peaks.empty()) {
      shown.orbit = &converted.emplace(in_user_variables(*report.orbit, formulation_.peaks));
    }
    if (observer_.report) observer_.report(shown);
    if (report.stage == TraceReport::Stage::simulating) {
      is_start_checked_ = false;
      probe_simulation({report.parameters.begin(), report.parameters.end()});
    }
    if (report.orbit == nullptr) return;
    if (first_orbit_.profile.values.empty()) first_orbit_ = *shown.orbit;
    if (evidence_ != Evidence::none) look_at_orbit(shown);
    if (!is_start_checked_) require_isolation(report);
  }

  void look_at_orbit(const TraceReport& report) {
    // What a simulation leaves of a variable that is dying out. Newton's method makes it 0.
    constexpr double remnant = 1e-2;
    std::vector<double> peaks = trough_peaks(*study_.model, *report.orbit);
    const bool is_simulated = report.stage == TraceReport::Stage::correcting &&
                              (report.origin == BranchOrigin::simulation ||
                               study_.start.from == StartOptions::From::simulation);
    if (is_simulated && !peaks.empty()) {
      const InitialHistory start = history();
      for (int k = 0; k < peaks.size(); ++k) {
        if (std::abs(peaks[k]) < remnant * std::abs(start(k, 0))) peaks[k] = 0;
      }
    }
    ask_for_logarithms(peaks);
  }

  // With free parameters, the constraints choose among the orbits of a family.
  void require_isolation(const TraceReport& report) {
    if (!study_.solver.free.empty() || report.origin == BranchOrigin::period_doubling) return;
    is_start_checked_ = true;
    const std::string& obstacle = conservation_.obstacle;
    const bool is_from_hopf = report.origin == BranchOrigin::hopf && seeks_hopf_point(study_);
    std::string cause;
    if (!is_from_hopf && report.stage == TraceReport::Stage::correcting) {
      cause = why_not_isolated(*traced_.model, *report.orbit, obstacle);
    } else if (!obstacle.empty() && has_neutral_multiplier(*traced_.model, *report.orbit)) {
      cause = obstacle;
    }
    if (cause.empty()) return;
    refusal_ = cause;
    is_start_checked_ = false;
    throw NumericalError(cause);
  }

  void probe_simulation(const std::vector<double>& parameters) {
    constexpr int most_probes = 16;
    if (evidence_ != Evidence::simulations || parameters == probed_ || ++probes_ > most_probes)
      return;
    probed_ = parameters;
    const auto probe = [&] { return trough_peaks(study_.model, parameters, history()); };
    ask_for_logarithms(logged(observer_.logbook, probe, parameters));
  }

  // Throws NeedsLogarithms if `wanted` has a variable that can get a logarithm and has none.
  void ask_for_logarithms(const std::vector<double>& wanted) {
    if (wanted.empty()) return;
    std::vector<double> peaks = formulation_.peaks;
    peaks.resize(study_.model->size());
    for (int k = 0; k < wanted.size(); ++k) {
      if (peaks[k] != 0 || wanted[k] == 0) continue;
      if (allows_logarithm(study_, k, wanted[k])) {
        peaks[k] = wanted[k];
      } else {
        barred_ = study_.model->signature().variables[k];
      }
    }
    peaks = formulate(conservation_, peaks).peaks;
    const auto count = [](const std::vector<double>& of) {
      return std::ranges::count_if(of, [](double peak) { return peak != 0; });
    };
    if (count(peaks) <= count(formulation_.peaks)) return;
    mend_guess(peaks);
    throw NeedsLogarithms{std::move(peaks)};
  }

  // A guess of 0 has no logarithm. The first orbit of a branch lies around its equilibrium.
  void mend_guess(const std::vector<double>& peaks) {
    if (!seeks_hopf_point(study_) || first_orbit_.profile.values.empty()) return;
    for (int k = 0; k < equilibrium_.size(); ++k) {
      if (peaks[k] == 0 || equilibrium_[k] / peaks[k] > 0) continue;
      const auto [low, high] = std::ranges::minmax(first_orbit_.profile.component(k));
      equilibrium_[k] = (low + high) / 2;
    }
  }

  const Study& study_;
  std::size_t index_;
  const TraceObserver& observer_;
  const Conservation& conservation_;
  std::vector<double> equilibrium_;
  Orbit first_orbit_;
  std::string barred_;  // A variable that needs a logarithm and cannot have one.
  std::optional<std::vector<double>> probed_;  // The parameters of the latest probe.

  // Of the trace under way.
  Formulation formulation_;
  Study traced_;
  Evidence evidence_ = Evidence::none;
  bool is_start_checked_ = false;
  int probes_ = 0;
  std::vector<int> lost_values_;  // Beyond double precision.
  std::string refusal_;           // Why a starting orbit was turned down.
};

Family search_orbits(const Study& study, std::size_t index, const TraceObserver& observer,
                     const Conservation& conservation) {
  FamilySearch search(study, index, observer, conservation);
  Family family = search.run();
  if (const std::vector<int> values = search.values_for_another_search(family); !values.empty()) {
    const Study part = study_of_values(study, values);
    merge_part(family, FamilySearch(part, index, observer, conservation).run(), values);
  }
  return family;
}

}  // namespace

Family trace_family(const Study& study, std::size_t index, const std::function<void()>& poll) {
  return observe_family(study, index, {poll});
}

Family observe_family(const Study& study, std::size_t index, const TraceObserver& observer) {
  const Conservation conservation = find_conservation(study, index);
  Family family;
  family.index = index;
  if (study.branch.orbits) family = search_orbits(study, index, observer, conservation);
  if (study.stores_equilibria()) add_equilibria(study, conservation, observer, family);
  return family;
}

}  // namespace ddesem
