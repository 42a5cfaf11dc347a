#include "curve_arc.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/continuation/event_locator.hpp"

namespace ddesem {
namespace {

// Tangents whose cosine is below this have a corner between them.
constexpr double corner_cosine = 0.3;
// Newton's method starts so near that more steps mean a singular point.
constexpr int arc_iterations = 8;
// A correction of more than this share of the way to the nearer end may have led past a fold there,
// or to a curve that branches off there. One below `arc_noise` is rounding error.
constexpr double trusted_correction = 0.1;
constexpr double arc_noise = 1e-12;
// Two corrections of one point agree to this, even beside a branch point.
constexpr double same_curve = 1e-6;

}  // namespace

CurveArc::CurveArc(const SteadyProblem& problem, const CurvePoint& a, const CurvePoint& b)
    : problem_(problem), a_(a), b_(b), length_(a.distance_to(b)) {
  const std::vector<double> normal = a.normal();
  const double cosine = std::inner_product(normal.begin(), normal.end(), b.tangent.begin(), 0.0);
  if (cosine > corner_cosine) end_scale_ = 1 / cosine;
}

double CurveArc::entry(std::size_t j, double fraction) const {
  const double chord = b_.state[j] - a_.state[j];
  if (end_scale_ == 0) return a_.state[j] + fraction * chord;
  const double rest = 1 - fraction;
  const double slopes = rest * a_.tangent[j] - fraction * end_scale_ * b_.tangent[j];
  return a_.state[j] + fraction * (fraction * (3 - 2 * fraction) * chord + rest * length_ * slopes);
}

std::vector<double> CurveArc::guess(double fraction) const {
  std::vector<double> state(a_.state.size());
  for (std::size_t j = 0; j < state.size(); ++j) state[j] = entry(j, fraction);
  return state;
}

std::optional<CurvePoint> CurveArc::point(double fraction) const {
  return point_near(problem_, a_, guess(fraction));
}

bool CurveArc::is_near(std::span<const double> state, double fraction, double noise) const {
  const double trusted = trusted_correction * std::min(fraction, 1 - fraction) * length_;
  for (std::size_t j = 0; j < state.size(); ++j) {
    if (std::abs(state[j] - entry(j, fraction)) * a_.weights[j] > trusted + noise) return false;
  }
  return true;
}

std::optional<std::vector<double>> CurveArc::state_at(double value) const {
  const std::size_t n = a_.state.size() - 1;
  const double at_first = a_.parameter() - value;
  const double at_last = b_.parameter() - value;
  if (at_first * at_last > 0) return {};
  const auto miss = [&](double x) { return entry(n, x) - value; };
  const double fraction = find_root(miss, 0, 1, at_first, at_last, arc_noise);
  std::optional<std::vector<double>> state =
      state_beside(problem_, guess(fraction), value, a_.weights);
  if (state && is_near(*state, fraction, arc_noise)) return state;

  std::optional<CurvePoint> found =
      engine::locate_event([this](double x) { return point(x); },
                           [=](const CurvePoint& at) { return at.parameter() - value; },
                           {0, 1, at_first, at_last}, math::epsilon<double>)
          .nearest;
  if (!found || std::abs(found->parameter() - value) > arc_noise * a_.parameter_unit()) return {};
  found->state.back() = value;
  return std::move(found->state);
}

std::optional<CurvePoint> CurveArc::point_at(double value) const {
  const std::optional<std::vector<double>> state = state_at(value);
  std::optional<CurvePoint> found = state ? point_near(problem_, a_, *state) : std::nullopt;
  if (found) found->state = *state;
  return found;
}

std::optional<std::vector<double>> state_beside(const SteadyProblem& problem,
                                                std::vector<double> state, double value,
                                                std::span<const double> weights) {
  state.back() = value;
  const std::vector<double> axis = parameter_axis(state.size());
  std::optional<Equilibrium> found =
      correct_equilibrium(problem, std::move(state), axis, arc_iterations, weights);
  if (!found || !found->linear.valid()) return {};
  found->state.back() = value;
  return std::move(found->state);
}

bool is_same_point(const CurvePoint& a, const CurvePoint& b, double tolerance) {
  for (std::size_t j = 0; j < a.state.size(); ++j) {
    // An entry has no weight where it rests at 0 and nothing gives it a size.
    const auto [least, most] = std::minmax(a.weights[j], b.weights[j]);
    if (std::abs(a.state[j] - b.state[j]) * (least > 0 ? least : most) > tolerance) return false;
  }
  return true;
}

bool lies_on_curve(const SteadyProblem& problem, std::span<const CurvePoint> curve,
                   const CurvePoint& point) {
  for (std::size_t i = 0; i + 1 < curve.size(); ++i) {
    const double length = curve[i].distance_to(curve[i + 1]);
    const double along = curve[i].distance_to(point);
    if (!(along >= -same_curve && along <= length + same_curve && length > 0) ||
        curve[i].gap_to(point.state) > 2 * length) {
      continue;
    }
    const CurveArc arc(problem, curve[i], curve[i + 1]);
    if (!arc.is_near(point.state, along / length, same_curve)) continue;
    const std::optional<CurvePoint> own = arc.point(along / length);
    if (own && is_same_point(*own, point, same_curve)) return true;
  }
  return false;
}

}  // namespace ddesem
