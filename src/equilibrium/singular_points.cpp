#include "singular_points.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "bordered_jacobian.hpp"
#include "ddesem/detail/continuation/event_locator.hpp"

namespace ddesem {
namespace {

// A parameter that moves by less along a unit tangent is at rest but for rounding.
constexpr double rate_noise = 1e-10;
// Newton's method cannot tell two curves apart where they cross, so a branch point is interpolated
// from points at these multiples of a spacing. Its error is the sixth power of the spacing, plus
// rounding over the spacing.
constexpr std::array stencil{-3.0, -2.0, -1.0, 1.0, 2.0, 3.0};
constexpr double widest_spacing = 2e-3;
constexpr double spacing_of_arc = 1.0 / 32;
constexpr double next_spacing = 0.125;  // Also how well the middle is found
constexpr int most_spacings = 5;
constexpr double located_error = 1e-13;
// In a large system the determinant may change by more than a double holds. This is a logarithm.
constexpr double widest_growth = 200;
constexpr int passing_iterations = 60;  // Newton's method is only linear at a defective root.

// Of a point and its place on the arc; NaN if there is none.
using ArcTest = std::function<double(const CurvePoint&, double)>;

BorderedJacobian::Determinant determinant_at(const SteadyProblem& problem, const CurvePoint& point,
                                             std::span<const double> normal) {
  const Equilibrium at{point.state, problem.linearize(point.state)};
  return at.linear.finite ? BorderedJacobian(at, normal).determinant()
                          : BorderedJacobian::Determinant();
}

// The zero of the test function, from points around it at which that has these values.
std::optional<CurvePoint> interpolated(std::span<const CurvePoint> points,
                                       std::span<const double> values) {
  const std::vector<double> shares = engine::weights_at_event(values);
  if (shares.empty()) return {};
  CurvePoint zero = points[0];
  for (std::size_t i = 1; i < points.size(); ++i) {
    for (std::size_t j = 0; j < zero.state.size(); ++j) {
      zero.state[j] += shares[i] * (points[i].state[j] - points[0].state[j]);
      zero.tangent[j] += shares[i] * (points[i].tangent[j] - points[0].tangent[j]);
    }
  }
  return zero;
}

struct ZeroEstimate {
  CurvePoint point;
  double error = 0;  // The change that the outermost points make
};

std::optional<ZeroEstimate> zero_around(const CurveArc& arc, const ArcTest& test, double place,
                                        double spacing) {
  std::vector<CurvePoint> points;
  std::vector<double> values;
  for (const double multiple : stencil) {
    std::optional<CurvePoint> point = arc.point(place + multiple * spacing);
    if (!point) return {};
    values.push_back(test(*point, place + multiple * spacing));
    points.push_back(*std::move(point));
  }
  constexpr std::size_t inner = stencil.size() - 2;
  const auto fine = interpolated(points, values);
  const auto coarse =
      interpolated(std::span(points).subspan(1, inner), std::span(values).subspan(1, inner));
  if (!fine || !coarse) return {};
  return ZeroEstimate{*fine, fine->gap_to(coarse->state)};
}

// The spacing shrinks while that helps, as it does if the test function has other zeros nearby.
std::optional<CurvePoint> interpolate_zero(const CurveArc& arc, const ArcTest& test,
                                           double at_first, double at_last) {
  if (!(at_first * at_last < 0 && arc.length() > 0)) return {};
  const auto value_at = [&](double fraction) -> std::optional<double> {
    const std::optional<CurvePoint> point = arc.point(fraction);
    return point ? std::optional(test(*point, fraction)) : std::nullopt;
  };
  std::optional<ZeroEstimate> best;
  double spacing = std::min(widest_spacing / arc.length(), spacing_of_arc);
  for (int attempt = 0; attempt < most_spacings; ++attempt, spacing *= next_spacing) {
    const engine::Bracket whole{0, 1, at_first, at_last};
    const double place =
        engine::locate_event(value_at, std::identity(), whole, next_spacing * spacing).place;
    std::optional<ZeroEstimate> zero = zero_around(arc, test, place, spacing);
    if (best && !(zero && zero->error < best->error)) break;
    best = std::move(zero);
    if (best && best->error < located_error) break;
  }
  return best ? std::optional(std::move(best->point)) : std::nullopt;
}

}  // namespace

int orientation_at(const SteadyProblem& problem, const CurvePoint& point) {
  return determinant_at(problem, point, point.normal()).sign;
}

bool turns_between(const CurvePoint& a, const CurvePoint& b) {
  const auto [low, high] = std::minmax({a.parameter_rate(), b.parameter_rate()});
  return low < 0 && high >= 0 && high - low > rate_noise;
}

CurvePoint locate_fold(const CurveArc& arc) {
  const double at_first = arc.first().parameter_rate();
  const double at_last = arc.last().parameter_rate();
  return engine::locate_event([&](double fraction) { return arc.point(fraction); },
                              [](const CurvePoint& point) { return point.parameter_rate(); },
                              {0, 1, at_first, at_last}, math::epsilon<double>)
      .nearest.value_or(std::abs(at_first) < std::abs(at_last) ? arc.first() : arc.last());
}

CurvePoint locate_corner(const CurvePoint& a, const CurvePoint& b) {
  const double cosine = a.distance_to({b.ahead(1), {}, {}}) - a.distance_to(b);
  const double along = (a.distance_to(b) + cosine * b.distance_to(a)) / (1 - cosine * cosine);
  return {a.ahead(along), a.weights, a.tangent};
}

std::optional<CurvePoint> locate_branch_point(const CurveArc& arc) {
  const std::vector<double> normal = arc.first().normal();
  const BorderedJacobian::Determinant first = determinant_at(arc.problem(), arc.first(), normal);
  const auto test = [&](const CurvePoint& point, double /*fraction*/) {
    const BorderedJacobian::Determinant here = determinant_at(arc.problem(), point, normal);
    const double growth = std::clamp(here.log_size - first.log_size, -widest_growth, widest_growth);
    return here.sign * std::exp(growth);
  };
  return interpolate_zero(arc, test, first.sign, test(arc.last(), 1));
}

std::optional<CurvePoint> locate_branch_point(const CurveArc& arc, const RootPassage& passage,
                                              WorkMeter& meter) {
  const double at_first = passage.start.value.real();
  const double at_last = passage.end.value.real();
  const auto test = [&](const CurvePoint& point, double fraction) -> double {
    std::optional<Characteristic> matrix = Characteristic::at(arc.problem(), point.state, meter);
    if (!matrix) return NAN;
    const std::optional<CharacteristicRoot> root = matrix->refine(
        {std::lerp(at_first, at_last, fraction), passage.start.mode}, passing_iterations);
    return root ? root->value.real() : NAN;
  };
  return interpolate_zero(arc, test, at_first, at_last);
}

void round_to_zero(CurvePoint& point) {
  for (std::size_t j = 0; j < point.state.size(); ++j) {
    if (point.weights[j] > 0 && std::abs(point.state[j]) * point.weights[j] < located_error) {
      point.state[j] = 0;
    }
  }
}

}  // namespace ddesem
