#include "ddesem/detail/collocation/closing_equation.hpp"

#include <utility>

#include "ddesem/detail/polynomial/basis.hpp"

namespace ddesem {

template <class Real>
Real ClosingEquation<Real>::weighted_sum(const BasicOrbit<Real>& orbit) const {
  // Sums of blocks keep the rounding error of a million terms small.
  constexpr std::size_t block = 512;
  const std::vector<Real>& w = weights.profile.values;
  Real sum = weights.period * orbit.period;
  for (std::size_t first = 0; first < w.size(); first += block) {
    Real part = 0;
    for (std::size_t i = first; i < std::min(first + block, w.size()); ++i) {
      part += w[i] * orbit.profile.values[i];
    }
    sum += part;
  }
  for (std::size_t q = 0; q < weights.parameters.size(); ++q) {
    if (weights.parameters[q] != 0) sum += weights.parameters[q] * orbit.parameters[q];
  }
  return sum;
}

template <class Real>
ClosingEquation<Real> make_condition(const Constraint& constraint, const Mesh& mesh, int components,
                                     std::size_t parameters) {
  ClosingEquation<Real> condition(mesh, components, parameters);
  condition.value = static_cast<Real>(constraint.value);
  condition.weights.period = static_cast<Real>(constraint.period);
  for (const auto& [parameter, weight] : constraint.parameters) {
    condition.weights.parameters[parameter] += static_cast<Real>(weight);
  }
  for (const Constraint::Point& point : constraint.points) {
    const auto time = static_cast<Real>(point.time);
    int interval = 0;
    Real local = 0;
    locate(mesh, 1, &time, &interval, &local, nullptr);
    const SmallMatrix<Real> basis =
        lagrange_matrix<Real>(representation_points<Real>(mesh.degree), {&local, 1});
    const std::span<Real> weights = condition.weights.profile.component(point.component);
    for (int a = 0; a <= mesh.degree; ++a) {
      const std::size_t i = (static_cast<std::size_t>(interval) * mesh.degree + a) % mesh.points();
      weights[i] += static_cast<Real>(point.weight) * basis(0, a);
    }
  }
  return condition;
}

template <class Real>
ClosingEquation<Real> make_condition(const Harmonic& phase, const Mesh& mesh, int components,
                                     std::size_t parameters) {
  ClosingEquation<Real> condition(mesh, components, parameters);
  const std::vector<Real> quadrature = period_weights<Real>(mesh);
  const std::span<Real> weights = condition.weights.profile.component(phase.component);
  const std::vector<Real>& x = representation_points<Real>(mesh.degree);
  const Real frequency = 2 * math::pi<Real> * phase.harmonic;
  // The cosine of a sum: the angles within an interval change only with its width.
  std::vector<std::pair<Real, Real>> within(mesh.degree);
  Real total = 0;
  for (int j = 0; j < mesh.intervals; ++j) {
    for (int a = 0; a < mesh.degree && (j == 0 || !mesh.is_uniform()); ++a) {
      const Real angle = frequency * mesh.width<Real>(j) * x[a];
      within[a] = {math::cos(angle), math::sin(angle)};
    }
    const Real start = frequency * mesh.breakpoint<Real>(j);
    const Real cosine = math::cos(start);
    const Real sine = math::sin(start);
    for (std::size_t a = 0, i = j * within.size(); a < within.size(); ++a, ++i) {
      weights[i] = quadrature[i] * (cosine * within[a].first - sine * within[a].second);
      total += weights[i];
    }
  }
  // On a coarse mesh the mean of y would otherwise leak in through the quadrature error.
  for (std::size_t i = 0; i < mesh.points(); ++i) weights[i] -= total * quadrature[i];
  return condition;
}

template <class Real>
std::vector<Real> period_weights(const Mesh& mesh) {
  const std::vector<Real>& rule = integration_weights<Real>(mesh.degree);
  std::vector<Real> weights(mesh.points() + 1);
  for (int j = 0; j < mesh.intervals; ++j) {
    const Real h = mesh.width<Real>(j);
    Real* block = weights.data() + static_cast<std::size_t>(j) * mesh.degree;
    for (int a = 0; a <= mesh.degree; ++a) block[a] += h * rule[a];
  }
  weights.front() += std::exchange(weights.back(), Real(0));
  return weights;
}

template struct ClosingEquation<double>;
template struct ClosingEquation<Quad>;
template ClosingEquation<double> make_condition(const Constraint&, const Mesh&, int, std::size_t);
template ClosingEquation<Quad> make_condition(const Constraint&, const Mesh&, int, std::size_t);
template ClosingEquation<double> make_condition(const Harmonic&, const Mesh&, int, std::size_t);
template ClosingEquation<Quad> make_condition(const Harmonic&, const Mesh&, int, std::size_t);
template std::vector<double> period_weights(const Mesh&);

}  // namespace ddesem
