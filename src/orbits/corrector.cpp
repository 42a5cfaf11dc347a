#include "ddesem/detail/orbits/corrector.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// A change of the parameter shows once it has moved the orbit by this share of its size.
constexpr double telling_change = 0.1;

// A component is next to its extinction if it has less than this length of the branch to go.
constexpr double near_extinction = 0.1;

// Its own size would be no measure of the changes that are about to be made.
void widen_near_extinctions(Scales& scales, const Profile& direction) {
  const std::vector<double> weights = period_weights<double>(direction.mesh);
  for (int k = 0; k < direction.components; ++k) {
    double change = 0;
    for (std::size_t i = 0; i < direction.mesh.points(); ++i) {
      change += near_extinction * weights[i] * std::abs(direction.component(k)[i]);
    }
    if (scales.size[k] < change) set_scale(scales, k, power_of_two_near(change));
  }
}

struct Correction {
  Orbit orbit;
  NewtonReport report;
};

// Its weighted sum with a change is the inner product of the change with `direction`.
ClosingEquation<double> projection_on(const Orbit& direction, const Scales& scales,
                                      std::span<const int> free) {
  const Profile& y = direction.profile;
  ClosingEquation<double> condition(y.mesh, y.components, direction.parameters.size());
  const std::vector<double> quadrature = period_weights<double>(y.mesh);
  for (int k = 0; k < y.components; ++k) {
    const std::span<double> weights = condition.weights.profile.component(k);
    const double factor = 1 / (scales.value[k] * scales.value[k] * y.components);
    for (std::size_t i = 0; i < weights.size(); ++i) {
      weights[i] = factor * quadrature[i] * y.component(k)[i];
    }
  }
  condition.weights.period = direction.period / (scales.extra[0] * scales.extra[0]);
  for (std::size_t q = 0; q < free.size(); ++q) {
    condition.weights.parameters[free[q]] =
        direction.parameters[free[q]] / (scales.extra[q + 1] * scales.extra[q + 1]);
  }
  return condition;
}

ClosingEquation<double> hyperplane(const Orbit& through, const Orbit& normal, const Scales& scales,
                                   std::span<const int> free) {
  ClosingEquation<double> condition = projection_on(normal, scales, free);
  condition.value = condition.weighted_sum(through);
  return condition;
}

}  // namespace

double scaled_product(const Orbit& a, const Orbit& b, const Scales& scales,
                      std::span<const int> free) {
  return projection_on(a, scales, free).weighted_sum(b);
}

double distance(const Orbit& a, const Orbit& b, const Scales& scales, std::span<const int> free) {
  Orbit difference = a;
  add_multiple(difference, -1, b);
  double largest = std::abs(difference.period) / scales.extra[0];
  for (int k = 0; k < a.profile.components; ++k) {
    const std::span<const double> y = difference.profile.component(k);
    largest = std::max(largest, max_norm(y.size(), y.data()) / scales.value[k]);
  }
  for (std::size_t q = 0; q < free.size(); ++q) {
    largest = std::max(largest, std::abs(difference.parameters[free[q]]) / scales.extra[q + 1]);
  }
  return largest;
}

Orbit drift_of(const Orbit& orbit) {
  const Mesh& mesh = orbit.profile.mesh;
  Orbit result{Profile(mesh, orbit.profile.components), 0,
               std::vector<double>(orbit.parameters.size())};
  const Series<double> series(orbit.profile);
  Places<double> places;
  places.assign(0, mesh.intervals,
                std::span(representation_points<double>(mesh.degree)).first(mesh.degree));
  for (int k = 0; k < series.components(); ++k) {
    series.slopes(k, places, result.profile.component(k).data());
    result.profile.component(k).back() = result.profile.component(k).front();
  }
  return result;
}

Scales curve_scales(const Model& model, const Curve& curve, const Orbit& orbit,
                    const Orbit& direction) {
  Scales scales = measure_scales(model, orbit, varied_parameters(curve));
  if (curve.passes_extinctions) widen_near_extinctions(scales, direction.profile);
  if (!curve.span) return scales;
  const double motion = std::sqrt(scaled_product(direction, direction, scales, curve.closure.free));
  const double rate = std::abs(direction.parameters[curve.parameter]);
  double& unit = scales.extra.back();
  if (rate > 0) unit = std::max(unit, telling_change * rate / motion);
  unit = std::min(unit, largest_share_of_span * (curve.span->second - curve.span->first));
  unit = power_of_two_near(std::max(unit, std::abs(orbit.parameters[curve.parameter])));
  return scales;
}

void set_scale(Scales& scales, std::size_t component, double value) {
  scales.row[component] *= value / scales.value[component];
  scales.value[component] = value;
}

ClosingEquation<double> phase_of(const Orbit& guess, const Scales& scales) {
  return hyperplane(guess, drift_of(guess), scales, {});
}

std::vector<int> varied_parameters(const Curve& curve) {
  std::vector<int> varied = curve.closure.free;
  varied.push_back(curve.parameter);
  return varied;
}

Corrector::Corrector(const Model& model, TraceObserver observer)
    : model_(model),
      observer_(std::move(observer)),
      newton_(MPI_COMM_SELF, LinearMethod::automatic, "branch_", observer_.poll) {}

void Corrector::report(TraceReport::Stage stage, std::span<const double> parameters,
                       const Orbit* orbit) const {
  if (observer_.report) observer_.report({stage, origin_, parameters, orbit});
  if (observer_.poll) observer_.poll();
}

// Radau points damp the modes that are too fast for an interval. Gauss points leave them neutral,
// which makes the Jacobian nearly singular where a delay is hundreds of time constants.
void Corrector::pose(const Orbit& guess, const Closure& closure, const Scales& scales) {
  problem_ = {&model_, NodeFamily::radau, closure.free, closure.conditions(guess), scales};
  if (problem_.conditions.empty()) problem_.conditions.push_back(phase_of(guess, scales));
}

void Corrector::pose_across(const Curve& curve, const Orbit& guess, const Orbit& normal,
                            const Scales& scales) {
  pose(guess, curve.closure, scales);
  problem_.free = varied_parameters(curve);
  problem_.conditions.push_back(hyperplane(guess, normal, scales, problem_.free));
}

NewtonReport Corrector::correct(Orbit& orbit, const Closure& closure,
                                const NewtonOptions& options) {
  const auto compute = [&] {
    Correction correction{orbit, {}};
    pose(orbit, closure, measure_scales(model_, orbit, closure.free));
    correction.report = newton_.correct(problem_, correction.orbit, options);
    return correction;
  };
  Correction correction = logged(observer_.logbook, compute, orbit, closure, options);
  orbit = std::move(correction.orbit);
  return std::move(correction.report);
}

std::optional<Landing> Corrector::land(const Curve& curve, const Orbit& guess,
                                       const Orbit& direction, const Scales& scales,
                                       double accuracy) {
  return logged(
      observer_.logbook, [&] { return compute_landing(curve, guess, direction, scales, accuracy); },
      curve.parameter, curve.closure, guess, direction, scales, accuracy);
}

std::optional<Landing> Corrector::compute_landing(const Curve& curve, const Orbit& guess,
                                                  const Orbit& direction, const Scales& scales,
                                                  double accuracy) {
  const Orbit normal = on_mesh(direction, guess.profile.mesh);
  pose_across(curve, guess, normal, scales);
  Landing landing{guess, {}, 0};
  const NewtonOptions options{.accuracy = accuracy, .most_iterations = 8, .impatient = true};
  if (!newton_.correct(problem_, landing.orbit, options).converged() || landing.orbit.period <= 0) {
    return std::nullopt;
  }
  landing.distance = distance(landing.orbit, guess, scales, problem_.free);

  LinearSolver& solver = newton_.linear_solver();
  // A tangent is as accurate as the Jacobian, which so far is that of the last step but one.
  if (accuracy < 1e-10) solver.update();
  std::vector<double> rhs(newton_.layout().size());
  std::vector<double> tangent(rhs.size());
  rhs.back() =
      problem_.conditions.back().weighted_sum(normal) / solver.jacobian().condition_scales().back();
  if (!solver.solve(rhs.data(), tangent.data(), Transpose::no, 100 * accuracy)) return std::nullopt;
  if (guess.profile.mesh.degree % 2 == 0) landing.orientation = solver.determinant_sign();
  landing.tangent = newton_.unscaled(tangent.data());
  clear_rounding_errors(landing.tangent.profile, scales);
  return landing;
}

// One step of inverse iteration. The solutions for any right-hand sides are null vectors, but for a
// share of the size of the smallest singular values.
std::vector<Orbit> Corrector::null_directions(const Curve& curve, const Orbit& orbit,
                                              const Orbit& direction, const Scales& scales,
                                              int count) {
  // Newton's method is only to set up the Jacobian.
  constexpr NewtonOptions standing_still{.most_iterations = 1, .longest_step = 1e-14};
  constexpr double tolerance = 1e-6;
  const auto compute = [&] {
    pose_across(curve, orbit, on_mesh(direction, orbit.profile.mesh), scales);
    Orbit unmoved = orbit;
    const NewtonReport report = newton_.correct(problem_, unmoved, standing_still);
    if (report.outcome == NewtonReport::Outcome::not_finite) throw NumericalError(describe(report));
    LinearSolver& solver = newton_.linear_solver();
    solver.update();
    std::vector<Orbit> directions;
    std::minstd_rand random;  // The standard fixes its sequence.
    for (int i = 0; i < count; ++i) {
      std::vector<double> rhs(newton_.layout().size());
      std::generate(rhs.begin(), rhs.end() - std::ssize(problem_.conditions),
                    [&] { return static_cast<double>(random()) * 0x1p-30 - 1; });
      std::vector<double> solution(rhs.size());
      if (!solver.solve(rhs.data(), solution.data(), Transpose::no, tolerance)) {
        throw NumericalError("the Jacobian is singular next to it");
      }
      directions.push_back(newton_.unscaled(solution.data()));
    }
    return directions;
  };
  return logged(observer_.logbook, compute, curve.parameter, curve.closure, orbit, direction,
                scales, count);
}

}  // namespace ddesem
