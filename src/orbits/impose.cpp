#include "ddesem/detail/orbits/impose.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/phase.hpp"
#include "ddesem/detail/orbits/tracer.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr int most_search_steps = 300;
// An orbit that Newton's method moves less than this to meet the constraints needs no homotopy.
constexpr double direct_distance = 0.1;
// The share of the homotopy, or of a first step, from which a direction is taken.
constexpr double first_share = 1e-3;
// A search goes past this multiple of its first parameter value only while each step takes at least
// this share off the mismatch.
constexpr double farthest_search = 100;
constexpr double least_improvement = 0.01;

constexpr NewtonOptions quick_correction{
    .accuracy = 1e-10, .most_iterations = 8, .impatient = true};

// The first constraint that does not fix the phase.
std::size_t first_target(const Closure& closure) {
  return phase_constraint(closure) == closure.constraints.data() ? 1 : 0;
}

// By how much that constraint fails once the phase is right; NaN if the phase cannot be.
double target_mismatch(const Closure& closure, const Orbit& orbit) {
  const std::optional<Orbit> shifted = aligned(orbit, closure);
  return shifted ? closure.conditions(*shifted)[first_target(closure)].residual(*shifted) : NAN;
}

void add_constraint(Constraint& sum, Quad factor, Constraint term) {
  for (Constraint::Point& point : term.points) point.weight *= factor;
  for (Constraint::Parameter& parameter : term.parameters) parameter.weight *= factor;
  sum.points.insert(sum.points.end(), term.points.begin(), term.points.end());
  sum.parameters.insert(sum.parameters.end(), term.parameters.begin(), term.parameters.end());
  sum.period += factor * term.period;
  sum.value += factor * term.value;
}

// The orbits on which the mismatches of all constraints are one multiple of those at a start. They
// form a curve, since the largest mismatch can stand for that multiple.
class Homotopy {
 public:
  Homotopy(Corrector& corrector, Closure closure, Orbit start)
      : corrector_(corrector), closure_(std::move(closure)), start_(std::move(start)) {
    const Problem problem{&corrector.model(), NodeFamily::legendre, closure_.free,
                          closure_.conditions(start_),
                          measure_scales(corrector.model(), start_, closure_.free)};
    scales_ = problem.scales;
    std::vector<double> sizes;
    for (std::size_t i = 0; i < closure_.constraints.size(); ++i) {
      mismatches_.push_back(problem.conditions[i].residual(start_));
      sizes.push_back(std::abs(mismatches_[i]) / condition_scale(problem, problem.conditions[i]));
    }
    largest_ = std::ranges::max_element(sizes) - sizes.begin();
  }

  Orbit run() {
    if (std::optional<Orbit> orbit = near_start(1)) return *std::move(orbit);
    const Curve path = curve();
    std::optional<Landing> first;
    if (std::optional<Orbit> direction = near_start(first_share)) {
      add_multiple(*direction, -1, start_);
      first = corrector_.land(path, start_, *direction, scales_);
    }
    if (!first) fail(start_);
    const Boundary end{[this](const Orbit& orbit) {
                         return closure_.conditions(orbit)[largest_].residual(orbit) /
                                mismatches_[largest_];
                       },
                       "meets the constraints at "};
    Tracer tracer(corrector_, path, point_at_landing(*first, scales_, closure_.free), {end});
    for (int step = 0; step < most_search_steps && tracer.step(); ++step) {
    }
    if (tracer.boundary() != 0) fail(tracer.points().back().orbit);
    return tracer.points().back().orbit;
  }

 private:
  // The orbit at this share of the way, if it is close to the start.
  std::optional<Orbit> near_start(double share) {
    Closure part = closure_;
    for (std::size_t i = 0; i < mismatches_.size(); ++i) {
      part.constraints[i].value += (1 - share) * mismatches_[i];
    }
    Orbit orbit = start_;
    const bool is_near = corrector_.correct(orbit, part, quick_correction).converged() &&
                         distance(orbit, start_, scales_) < direct_distance;
    return is_near ? std::optional(std::move(orbit)) : std::nullopt;
  }

  Curve curve() const {
    Curve path{closure_.free.back(), closure_};
    path.closure.free.pop_back();
    std::vector<Constraint>& constraints = path.closure.constraints;
    for (std::size_t i = 0; i < constraints.size(); ++i) {
      add_constraint(constraints[i], -mismatches_[i] / mismatches_[largest_],
                     closure_.constraints[largest_]);
    }
    constraints.erase(constraints.begin() + largest_);
    return path;
  }

  [[noreturn]] void fail(const Orbit& last) const {
    std::string where;
    for (const int q : closure_.free) {
      where +=
          corrector_.model().signature().parameters[q] + " = " + to_text(last.parameters[q]) + ", ";
    }
    throw NumericalError("no orbit meets the constraints: the search for one got no further than " +
                         where + "period " + to_text(last.period));
  }

  Corrector& corrector_;
  Closure closure_;
  Orbit start_;
  Scales scales_;
  std::vector<double> mismatches_;
  std::ptrdiff_t largest_ = 0;
};

}  // namespace

Orbit impose(Corrector& corrector, const std::vector<int>& free,
             const std::vector<Constraint>& constraints, const Orbit& orbit) {
  const Closure closure = make_closure(free, constraints, orbit);
  // If the orbit is too small to meet the phase constraint, that too is reached by the homotopy.
  Orbit start = aligned(orbit, closure).value_or(*aligned(orbit, make_closure({}, {}, orbit)));
  if (!free.empty()) start = Homotopy(corrector, closure, std::move(start)).run();
  return corrector.settle(start, closure);
}

Orbit follow_to_constraints(Corrector& corrector, int parameter, const std::vector<int>& free,
                            const std::vector<Constraint>& constraints, const BranchPoint& first,
                            const BranchLimits& limits, const std::function<void()>& poll) {
  Orbit near_start = first.orbit;
  add_multiple(near_start, first_share, first.tangent);
  const Closure closure = make_closure(free, constraints, near_start);
  // The sign that the mismatch had where it last had one. A Hopf point has no phase.
  double side = target_mismatch(closure, near_start);
  const auto mismatch = [&](const Orbit& orbit) {
    const bool is_start = orbit.profile.values == first.orbit.profile.values;
    return target_mismatch(closure, is_start ? near_start : orbit);
  };
  std::vector<Boundary> boundaries = limit_boundaries(parameter, limits);
  boundaries.insert(boundaries.begin(),
                    {[&](const Orbit& orbit) { return mismatch(orbit) / side; }, "meets it at "});
  Curve curve{parameter, {}};
  curve.may_be_vertical = true;
  Tracer tracer(corrector, curve, first, std::move(boundaries));
  const double far = farthest_search * std::abs(tracer.parameter());
  std::optional<Orbit> closest;
  double smallest = HUGE_VAL;
  for (int step = 0; step < limits.max_steps.value_or(most_search_steps) && tracer.step(); ++step) {
    if (poll) poll();
    const Orbit& orbit = tracer.points().back().orbit;
    const double left = mismatch(orbit);
    if (tracer.boundary() != 0 && left != 0) side = left;
    const bool improves = std::abs(left) < (1 - least_improvement) * smallest;
    if (improves && !tracer.points().back().is_singular) {
      closest = orbit;
      smallest = std::abs(left);
    }
    if (!improves && far > 0 && std::abs(tracer.parameter()) > far) break;
  }
  if (tracer.boundary() == 0)
    return impose(corrector, free, constraints, tracer.points().back().orbit);
  if (closest && free.size() > 1) return impose(corrector, free, constraints, *closest);
  throw NumericalError(
      "the branch never meets the constraint '" + constraints[first_target(closure)].text +
      "': it " + (tracer.ending().empty() ? "was followed to " + tracer.where() : tracer.ending()));
}

}  // namespace ddesem
