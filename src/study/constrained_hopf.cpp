#include "constrained_hopf.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/collocation/closure.hpp"
#include "ddesem/detail/collocation/problem.hpp"

namespace ddesem {
namespace {

// A constraint that is off by less than this share of its terms holds.
constexpr double constraint_error = 1e-8;

bool equations_use(const Model& model, Orbit orbit, int parameter) {
  const auto values = [&] {
    Functional<double> functional;
    functional.assign(model, orbit, 0);
    std::vector<double> times = orbit.profile.mesh.times();
    for (double& t : times) t *= orbit.period;
    std::vector<double> g(times.size() * model.size());
    functional.evaluate(times, Equations::all, g);
    return g;
  };
  const std::vector<double> before = values();
  double& value = orbit.parameters[parameter];
  value = value == 0 ? 1 : value / 2;
  return values() != before;
}

}  // namespace

void meet_constraints(const Study& study, const Orbit& mode, Bifurcation& hopf) {
  Orbit& orbit = hopf.orbit;
  Orbit beside = orbit;
  add_multiple(beside, 1, mode);
  std::vector<int> open = study.solver.free;
  if (continued_axis(study) != nullptr) open.push_back(*study.start.parameter);
  std::erase_if(open, [&](int q) { return equations_use(*study.model, beside, q); });

  const Problem problem{study.model.get(), NodeFamily::legendre, study.solver.free,
                        Closure{{}, study.constraints, {}}.conditions(orbit),
                        measure_scales(*study.model, beside, study.solver.free)};
  // A parameter that one constraint settles may settle another in the next round.
  for (std::size_t round = 0; round < problem.conditions.size(); ++round) {
    for (const ClosingEquation<double>& equation : problem.conditions) {
      const auto holds = [&](int q) { return equation.weights.parameters[q] != 0; };
      if (std::ranges::count_if(open, holds) != 1) continue;
      const int q = *std::ranges::find_if(open, holds);
      orbit.parameters[q] -= equation.residual(orbit) / equation.weights.parameters[q];
      std::erase(open, q);
    }
  }
  for (std::size_t i = 0; i < problem.conditions.size() && hopf.doubt.empty(); ++i) {
    const ClosingEquation<double>& equation = problem.conditions[i];
    if (std::abs(equation.residual(orbit)) <= constraint_error * condition_scale(problem, equation))
      continue;
    hopf.doubt = "the search for the constraints began there; it does not meet '" +
                 study.constraints[i].text + "'";
  }
  for (const int q : open) orbit.parameters[q] = NAN;
  hopf.parameters = orbit.parameters;
}

}  // namespace ddesem
