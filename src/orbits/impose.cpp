#include "ddesem/detail/orbits/impose.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/roots.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/phase.hpp"
#include "ddesem/detail/orbits/tracer.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// The first constraint that does not fix the phase.
std::size_t first_target(const Closure& closure) {
  return phase_constraint(closure) == closure.constraints.data() ? 1 : 0;
}

// By how much that constraint fails once the phase is right; NaN if the phase cannot be.
double target_mismatch(const Closure& closure, const Orbit& orbit) {
  const std::optional<Orbit> shifted = aligned(orbit, closure);
  return shifted ? closure.conditions(*shifted)[first_target(closure)].residual(*shifted) : NAN;
}

}  // namespace

Orbit impose(Corrector& corrector, const std::vector<int>& free,
             const std::vector<Constraint>& constraints, const Orbit& orbit) {
  Closure closure = make_closure(free, constraints, orbit);
  // If the orbit is too small to meet the phase constraint, that too is reached by the homotopy.
  Orbit current = aligned(orbit, closure).value_or(*aligned(orbit, make_closure({}, {}, orbit)));
  std::vector<double> mismatches;
  for (const ClosingEquation<double>& condition : closure.conditions(current)) {
    mismatches.push_back(condition.residual(current));
  }
  double done = 0;
  double step = 1;
  for (int attempt = 0; attempt < 400 && step > 1e-6; ++attempt) {
    const double next = std::min(1.0, done + step);
    for (std::size_t i = 0; i < constraints.size(); ++i) {
      closure.constraints[i].value = constraints[i].value + (1 - next) * mismatches[i];
    }
    Orbit trial = current;
    const NewtonReport report = corrector.correct(
        trial, closure, {.accuracy = 1e-10, .most_iterations = 8, .impatient = true});
    const Scales scales = measure_scales(corrector.model(), current, free);
    if (!report.converged() || distance(trial, current, scales) > 0.3) {
      step /= 3;
      continue;
    }
    current = corrector.settle(trial, closure);
    if (next == 1) return current;
    done = next;
    step *= 1.6;
  }
  std::string where;
  for (const int q : free) {
    where +=
        corrector.model().signature().parameters[q] + " = " + to_text(current.parameters[q]) + ", ";
  }
  throw NumericalError("no orbit meets the constraints: the search for one got no further than " +
                       where + "period " + to_text(current.period));
}

Orbit follow_to_constraints(Corrector& corrector, int parameter, const std::vector<int>& free,
                            const std::vector<Constraint>& constraints, const BranchPoint& first,
                            const BranchLimits& limits, const std::function<void()>& poll) {
  Tracer tracer(corrector, {parameter, {}}, first);
  Orbit near_start = first.orbit;
  add_multiple(near_start, 1e-3, first.tangent);
  const Closure closure = make_closure(free, constraints, near_start);
  double before = target_mismatch(closure, near_start);
  // The mismatch has to keep shrinking for the search to go on far from its start.
  const double far = 100 * std::abs(tracer.parameter());
  std::optional<Orbit> closest;
  double smallest = HUGE_VAL;
  for (int step = 0; step < limits.max_steps.value_or(300) && tracer.step(); ++step) {
    if (poll) poll();
    const BranchPoint& from = tracer.points()[tracer.points().size() - 2];
    const BranchPoint& to = tracer.points().back();
    const double after = target_mismatch(closure, to.orbit);
    if (before * after <= 0) {
      const Branch last_step{0, {from, to}, {}, {}};
      const auto at = [&](double s) { return s == 0 ? near_start : orbit_at(last_step, s); };
      const double arclength =
          find_root([&](double s) { return target_mismatch(closure, at(s)); }, from.arclength,
                    to.arclength, before, after, 1e-6 * (to.arclength - from.arclength));
      closest = at(arclength);
      smallest = 0;
      break;
    }
    const bool improves = std::abs(after) < 0.99 * smallest;
    if (improves && !tracer.ends_in_hopf()) {
      closest = to.orbit;
      smallest = std::abs(after);
    }
    before = after;
    const double value = tracer.parameter();
    const bool has_left =
        limits.contains(from.orbit.parameters[parameter]) && !limits.contains(value);
    if (has_left || to.orbit.period > limits.max_period.value_or(HUGE_VAL) ||
        (!improves && far > 0 && std::abs(value) > far)) {
      break;
    }
  }
  if (smallest == 0 || (closest && free.size() > 1)) {
    return impose(corrector, free, constraints, *closest);
  }
  throw NumericalError(
      "the branch never meets the constraint '" + constraints[first_target(closure)].text +
      "': it " + (tracer.ending().empty() ? "was followed to " + tracer.where() : tracer.ending()));
}

}  // namespace ddesem
