#include "ddesem/detail/study/seed.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/phase.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Above the branch's, so that on a fine mesh one Newton step is enough.
constexpr int seed_degree = 12;
// The least that follows an exponential to rounding on the intervals of `resolving_mesh`.
constexpr int trough_degree = 16;

Seed without_orbit(Seed seed, Status status, std::string message) {
  seed.status = status;
  seed.message = std::move(message);
  return seed;
}

std::string why_unmet(const Family& family, const Crossing& crossing) {
  const auto found = std::ranges::lower_bound(family.absences, crossing.value, {}, &Absence::value);
  if (found != family.absences.end() && found->value == crossing.value) return found->reason;
  return family.failure.empty() ? "the branch never met this value" : "no starting orbit was found";
}

// The points around an arclength, which are all that interpolation there needs.
Branch stretch_in_logarithms(const Branch& branch, double arclength,
                             const std::vector<double>& peaks) {
  const std::vector<BranchPoint>& points = branch.points;
  const std::ptrdiff_t next =
      std::ranges::lower_bound(points, arclength, {}, &BranchPoint::arclength) - points.begin();
  Branch stretch;
  for (auto i = std::max<std::ptrdiff_t>(next - 2, 0); i < std::min(next + 2, std::ssize(points));
       ++i) {
    stretch.points.push_back(in_logarithms(points[i], peaks));
  }
  return stretch;
}

bool has_deep_trough(const Profile& logarithms, const std::vector<double>& peaks) {
  for (int k = 0; k < logarithms.components; ++k) {
    const auto [low, high] = std::ranges::minmax(logarithms.component(k));
    if (peaks[k] != 0 && low - high < std::log(deep_trough)) return true;
  }
  return false;
}

// Sets the orbit, in the variables of `traced`, or else the status.
void correct_on_branch(Seed& seed, const Study& traced, Corrector& corrector, const Branch& branch,
                       const Crossing& crossing) {
  std::optional<Orbit> orbit = orbit_at(branch, crossing.arclength);
  const Scales scales = measure_scales(*traced.model, *orbit, {});
  // The scales are no less than 1e-5 of the values, so this is an amplitude of 1e-7 of those.
  if (amplitude(orbit->profile, scales) < 1e-2) {
    seed = without_orbit(seed, Status::collapsed, "the branch is at an equilibrium here");
    return;
  }
  if (crossing.branch > 0) seed.alternation = alternation(*orbit, scales);
  const std::optional<LevelTrough> trough = level_trough(*traced.model, *orbit);
  if (trough && trough->is_precarious()) seed.precarious_trough = trough;
  if (follows_branch(traced)) {
    const Curve curve = study_curve(traced, *orbit);
    orbit = orbit_at_value(corrector, curve, branch, crossing.arclength,
                           static_cast<double>(seed.parameters[curve.parameter]), seed_degree);
  }
  if (orbit) {
    seed.orbit = std::move(*orbit);
  } else {
    seed = without_orbit(seed, Status::diverged,
                         "Newton's method fails on the branch; this may be a bifurcation point");
  }
}

void pose_seed(Seed& seed, const Study& study, Formulation formulation) {
  seed.formulation = std::move(formulation);
  if (!seed.formulation.is_plain()) seed.model = reformulated(study.model, seed.formulation);
  seed.series.assign(seed.orbit.profile);
  seed.scales =
      measure_scales(seed.model ? *seed.model : *study.model, seed.orbit, study.solver.free);
  seed.user_scales.reset();
  if (seed.model && seed.formulation.peaks.empty()) {
    seed.user_scales = measure_scales(*study.model, seed.orbit, study.solver.free);
  }
}

Seed complete_seed(Seed seed, const Study& study, Corrector& corrector, const Family& family,
                   const Crossing& crossing) {
  const Branch& branch = family.branches[crossing.branch_index];
  const Formulation formulation =
      family.formulations.empty() ? Formulation() : family.formulations[crossing.branch_index];
  const std::vector<double>& peaks = formulation.peaks;
  if (formulation.is_plain()) {
    correct_on_branch(seed, study, corrector, branch, crossing);
  } else {
    const Study traced = reformulated(study, formulation);
    Corrector own(*traced.model);
    const Branch stretch =
        peaks.empty() ? Branch() : stretch_in_logarithms(branch, crossing.arclength, peaks);
    correct_on_branch(seed, traced, own, peaks.empty() ? branch : stretch, crossing);
  }
  if (seed.status != Status::pending) return seed;
  const bool is_deep = !peaks.empty() && has_deep_trough(seed.orbit.profile, peaks);
  if (!peaks.empty()) {
    const Mesh mesh =
        resolving_mesh(seed.orbit.profile, peaks, is_deep ? trough_degree : seed_degree);
    seed.orbit = in_user_variables(on_mesh(seed.orbit, mesh), peaks);
  }

  seed.closure = make_closure(study.solver.free, study.constraints, seed.orbit);
  // With free parameters, the branch has all the constraints already, but for an integral phase
  // condition that it met in logarithms.
  if (study.solver.free.empty() || (seed.closure.phase && !peaks.empty())) {
    std::optional<Orbit> orbit = aligned(seed.orbit, seed.closure);
    if (!orbit) {
      return without_orbit(seed, Status::diverged,
                           "the orbit never meets the constraint " + study.constraints[0].text);
    }
    seed.orbit = std::move(*orbit);
  }
  for (std::size_t q = 0; q < seed.parameters.size(); ++q) {
    if (math::isfinite(seed.parameters[q])) {
      seed.orbit.parameters[q] = static_cast<double>(seed.parameters[q]);
    }
  }
  pose_seed(seed, study, {formulation.sums, {}});
  if (peaks.empty()) return seed;

  Seed logarithmic = seed;
  if (crossing.branch > 0) seed.alternation = alternation(seed.orbit, seed.scales);
  if (!is_deep) return seed;
  logarithmic.orbit = in_logarithms(seed.orbit, peaks);
  pose_seed(logarithmic, study, formulation);
  seed.logarithmic = std::make_shared<const Seed>(std::move(logarithmic));
  return seed;
}

}  // namespace

Seed make_seed(const Study& study, Corrector& corrector, const Family& family,
               const Crossing& crossing) {
  Seed seed;
  seed.parameters = parameters_at(study, family.index, crossing.value);
  for (const int q : study.solver.free) seed.parameters[q] = NAN;
  if (!crossing.met) return without_orbit(seed, Status::no_orbit, why_unmet(family, crossing));
  try {
    return complete_seed(seed, study, corrector, family, crossing);
  } catch (const NumericalError& error) {
    return without_orbit(seed, Status::invalid, error.what());
  }
}

}  // namespace ddesem
