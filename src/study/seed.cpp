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

Seed complete_seed(Seed seed, const Study& study, Corrector& corrector, const Branch& branch,
                   const Crossing& crossing) {
  const Model& model = *study.model;
  std::optional<Orbit> orbit = orbit_at(branch, crossing.arclength);
  const Scales scales = measure_scales(model, *orbit, {});
  // The scales are no less than 1e-5 of the values, so this is an amplitude of 1e-7 of those.
  if (amplitude(orbit->profile, scales) < 1e-2) {
    return without_orbit(seed, Status::collapsed, "the branch is at an equilibrium here");
  }
  if (crossing.branch > 0) seed.alternation = alternation(*orbit, scales);
  if (follows_branch(study)) {
    const Curve curve = study_curve(study, *orbit);
    orbit = orbit_at_value(corrector, curve, branch, crossing.arclength,
                           static_cast<double>(seed.parameters[curve.parameter]), seed_degree);
  }
  if (!orbit) {
    return without_orbit(seed, Status::diverged,
                         "Newton's method fails on the branch; this may be a bifurcation point");
  }
  seed.closure = make_closure(study.solver.free, study.constraints, *orbit);
  // With free parameters, the branch has all the constraints already.
  if (study.solver.free.empty()) orbit = aligned(*orbit, seed.closure);
  if (!orbit) {
    return without_orbit(seed, Status::diverged,
                         "the orbit never meets the constraint " + study.constraints[0].text);
  }
  seed.orbit = std::move(*orbit);
  for (std::size_t q = 0; q < seed.parameters.size(); ++q) {
    if (math::isfinite(seed.parameters[q])) {
      seed.orbit.parameters[q] = static_cast<double>(seed.parameters[q]);
    }
  }
  seed.series.assign(seed.orbit.profile);
  seed.scales = measure_scales(model, seed.orbit, study.solver.free);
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
    return complete_seed(seed, study, corrector, family.branches[crossing.branch_index], crossing);
  } catch (const NumericalError& error) {
    return without_orbit(seed, Status::invalid, error.what());
  }
}

}  // namespace ddesem
