#include "ddesem/detail/solvers/refinement.hpp"

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

template <class To, class From>
BasicOrbit<To> converted(const BasicOrbit<From>& orbit) {
  BasicOrbit<To> result{BasicProfile<To>(orbit.profile.mesh, orbit.profile.components),
                        static_cast<To>(orbit.period),
                        {orbit.parameters.begin(), orbit.parameters.end()}};
  result.profile.values.assign(orbit.profile.values.begin(), orbit.profile.values.end());
  return result;
}

// The rank's part of the scaled residual; returns the unscaled max norm.
double quad_residual(const Problem& problem, const std::vector<ClosingEquation<Quad>>& conditions,
                     const Jacobian& jacobian, const BasicOrbit<Quad>& orbit,
                     std::vector<double>& scaled) {
  const Layout& layout = jacobian.layout();
  Functional<Quad> functional;
  functional.assign(*problem.model, orbit, window_degree(layout.degree()));
  std::vector<Quad> rows(layout.size());
  collocation_residual(functional, problem.nodes, layout, rows.data());
  for (std::size_t i = layout.extras_start(); i < rows.size(); ++i) {
    rows[i] = conditions[i - layout.extras_start()].residual(orbit);
  }
  scaled.assign(rows.begin(), rows.end());
  const double norm = layout.maximum(max_norm(scaled.size(), scaled.data()));
  const std::vector<double> units = row_units(problem, jacobian);
  for (std::size_t i = 0; i < scaled.size(); ++i) scaled[i] /= units[i];
  return norm;
}

}  // namespace

BasicOrbit<Quad> widened(const Orbit& orbit) {
  return converted<Quad>(orbit);
}

Orbit rounded(const BasicOrbit<Quad>& orbit) {
  return converted<double>(orbit);
}

Refinement refine(Newton& newton, const Problem& problem, const Closure& closure,
                  const Orbit& orbit, std::span<const Quad> parameters) {
  return refine_with(newton, problem, closure.conditions(widened(orbit)), orbit, parameters);
}

Refinement refine_with(Newton& newton, const Problem& problem,
                       const std::vector<ClosingEquation<Quad>>& conditions, const Orbit& orbit,
                       std::span<const Quad> parameters) {
  constexpr int most_iterations = 12;
  const Layout& layout = newton.layout();
  Refinement result{converted<Quad>(orbit)};
  BasicOrbit<Quad>& exact = result.orbit;
  exact.parameters.assign(parameters.begin(), parameters.end());
  for (const int q : problem.free) exact.parameters[q] = orbit.parameters[q];

  std::vector<double> residual;
  std::vector<double> step(layout.size());
  double last_length = HUGE_VAL;
  while (true) {
    LinearSolver& solver = newton.linear_solver();
    result.residual = quad_residual(problem, conditions, solver.jacobian(), exact, residual);
    if (result.converged || result.iterations == most_iterations || std::isinf(result.residual) ||
        !solver.solve(residual.data(), step.data(), Transpose::no, 1e-9)) {
      return result;
    }
    ++result.iterations;
    const Orbit change = newton.unscaled(step.data());
    for (std::size_t i = 0; i < exact.profile.values.size(); ++i) {
      exact.profile.values[i] -= change.profile.values[i];
    }
    exact.period -= change.period;
    for (const int q : problem.free) exact.parameters[q] -= change.parameters[q];

    // The steps shrink by a constant factor until they meet the rounding errors.
    const double length = layout.maximum(max_norm(step.size(), step.data()));
    const double ratio = result.iterations > 1 ? length / last_length : 1;
    result.converged = length * ratio < 1e-35 || length < 1e-31 ||
                       (result.iterations > 1 && ratio > 0.1 && length < 1e-22);
    last_length = length;
  }
}

}  // namespace ddesem
