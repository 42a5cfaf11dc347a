#include "axis_locator.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/continuation/event_locator.hpp"
#include "ddesem/detail/equilibrium/spectrum.hpp"

namespace ddesem {
namespace {

// |Re z| / |z| at a Hopf point: exact to rounding, small enough for lack of progress to mean noise,
// and the greatest that is accepted.
constexpr double exact_miss = 1e-16;
constexpr double noisy_miss = 1e-13;
constexpr double greatest_miss = 0.1 * neutral_slope;
// The root finder also steps past the zero on purpose, so one try without progress is not yet
// noise.
constexpr int most_idle_tries = 3;
// A root within `neutral_slope` of the axis may pass it this far outside the stretch.
constexpr double greatest_overshoot = 1e-5;
// Newton's method is only linear at a defective root.
constexpr int locating_iterations = 200;

double axis_miss(const RootAtPoint& at) {
  return std::abs(at.root.value.real()) / std::abs(at.root.value);
}

class AxisLocator {
 public:
  AxisLocator(const SteadyProblem& problem, RootAtPoint a, RootAtPoint b, WorkMeter& meter)
      : problem_(&problem), meter_(&meter), ends_{std::move(a), std::move(b)} {
    if (axis_miss(ends_[1]) < axis_miss(ends_[0])) std::swap(ends_[0], ends_[1]);
    best_ = ends_[0];
  }

  // Fractions of the stretch are too coarse for a Hopf point that is much nearer to 0 than the ends
  // are. So a second search runs within the bracket that the first one leaves.
  std::optional<RootAtPoint> locate() {
    if (is_open() && real_part(0) * real_part(1) > 0) extend_bracket();
    for (int pass = 0; pass < 2 && is_open() && real_part(0) * real_part(1) < 0; ++pass) {
      const CurvePoint from = ends_[0].point;
      const CurvePoint to = ends_[1].point;
      fractions_ = {0, 1};
      engine::locate_event([&](double fraction) { return narrow_to(from, to, fraction); },
                           [](Complex root) { return root.real(); },
                           {0, 1, real_part(0), real_part(1)}, math::epsilon<double>);
    }
    if (!(axis_miss(best_) < greatest_miss)) return {};
    return best_;
  }

 private:
  double real_part(int end) const { return ends_[end].root.value.real(); }
  bool is_open() const { return !stopped_ && axis_miss(best_) > exact_miss; }

  // The guess for the root comes from the ends of the bracket.
  std::optional<RootAtPoint> root_at(const CurvePoint& from, const CurvePoint& to,
                                     double fraction) {
    std::optional<CurvePoint> point = point_between(*problem_, from, to, fraction);
    if (!point) return {};
    std::optional<Characteristic> matrix = Characteristic::at(*problem_, point->state, *meter_);
    if (!matrix) return {};
    const double share = (fraction - fractions_[0]) / (fractions_[1] - fractions_[0]);
    const Complex guess = ends_[0].root.value + share * (ends_[1].root.value - ends_[0].root.value);
    const std::vector<Complex>& mode = ends_[share < 0.5 ? 0 : 1].root.mode;
    std::optional<CharacteristicRoot> root = matrix->refine({guess, mode}, locating_iterations);
    if (!root) return {};
    return RootAtPoint{*std::move(point), *std::move(root)};
  }

  // Goes twice as far beyond the nearer end as the secant says.
  void extend_bracket() {
    const double fraction = 2 * real_part(0) / (real_part(0) - real_part(1));
    const double move = std::abs(fraction * ends_[0].point.distance_to(ends_[1].point));
    if (!(move < greatest_overshoot)) return;
    if (auto beyond = root_at(ends_[0].point, ends_[1].point, fraction))
      ends_[1] = *std::move(beyond);
  }

  // The root there, which replaces an end. None, which ends the search, if nothing more can be
  // gained.
  std::optional<Complex> narrow_to(const CurvePoint& from, const CurvePoint& to, double fraction) {
    std::optional<RootAtPoint> at = root_at(from, to, fraction);
    const bool better = at && axis_miss(*at) < axis_miss(best_);
    if (at && !better && axis_miss(*at) < noisy_miss) ++idle_tries_;
    stopped_ = !at || idle_tries_ == most_idle_tries;
    if (better) best_ = *at;
    if (!is_open()) return std::nullopt;
    const int end = at->root.value.real() * real_part(0) > 0 ? 0 : 1;
    ends_[end] = *std::move(at);
    fractions_[end] = fraction;
    return ends_[end].root.value;
  }

  const SteadyProblem* problem_;
  WorkMeter* meter_;
  std::array<RootAtPoint, 2> ends_;
  std::array<double, 2> fractions_{0, 1};  // Of the ends, in the search under way
  RootAtPoint best_;
  int idle_tries_ = 0;
  bool stopped_ = false;
};

}  // namespace

std::optional<RootAtPoint> locate_on_axis(const SteadyProblem& problem, RootAtPoint a,
                                          RootAtPoint b, WorkMeter& meter) {
  return AxisLocator(problem, std::move(a), std::move(b), meter).locate();
}

}  // namespace ddesem
