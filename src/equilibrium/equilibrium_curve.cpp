#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bordered_jacobian.hpp"
#include "cancellation.hpp"
#include "ddesem/detail/continuation/stepper.hpp"
#include "ddesem/detail/equilibrium/first_equilibrium.hpp"

namespace ddesem {
namespace {

// Neighbours differ by at most this share in any entry, so that a root cannot do much between them.
constexpr double longest_stride = 0.4;
constexpr double first_stride = 0.1;
// The curve is followed to this multiple of its first parameter, and to its square in the state.
constexpr double farthest_factor = 1e12;
// The parameter's rate for each relative change of an entry, at an asymptote and one step before.
// At a fold it is this small for an instant only.
constexpr double asymptote_rate = 1e-9;
constexpr double asymptote_approach = 1e-4;
constexpr double least_asymptote_share = 1e-6;  // Of its unit, for an entry that is more than noise
constexpr double vertical_growth = 1e3;         // Along a curve on which the parameter never moves
// An entry below this share of its greatest size so far may pass through 0.
constexpr double zero_passage = 1.0 / 64;
// So may one below this share of the size at which it would matter to the equations.
constexpr double negligible_entry = 1e-4;
constexpr double least_size = 1e-150;  // Its inverse can still be squared.
constexpr int most_curve_points = 1500;
constexpr int walk_iterations = 8;
// The curve has closed if it passes its origin within this share of the way there.
constexpr double closing_gap = 0.15;
// A tangent whose cosine with the last is below this is that of a branch point, and arbitrary.
constexpr double least_alignment = 0.8;

// In half widths of a terminal's box, the distance at which a walk has arrived.
constexpr double arrival_gap = 1.5;
constexpr double creeping_gap = 1e-5;
constexpr const char* unbounded_ending = "the equilibrium grows without bound";

// Steps are short beside the curvature, since the roots are followed linearly from point to point.
constexpr engine::StepSettings walk_settings{.largest_turn = 0.25,
                                             .longest = HUGE_VAL,
                                             .shortest = 1e-11,
                                             .defect_floor = 1e-10,
                                             .branch_point_width = 1e-3,
                                             .corner = 1e-7,
                                             .predicts_bend = false,
                                             .stops_at_turns = false};

double weighted_product(std::span<const double> a, std::span<const double> b,
                        std::span<const double> weights) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += (a[j] * weights[j]) * (b[j] * weights[j]);
  return sum;
}

double weighted_gap(std::vector<double> a, std::span<const double> b,
                    std::span<const double> weights) {
  for (std::size_t j = 0; j < a.size(); ++j) a[j] -= b[j];
  return std::sqrt(weighted_product(a, a, weights));
}

bool normalize_tangent(CurvePoint& point) {
  const double length = std::sqrt(weighted_product(point.tangent, point.tangent, point.weights));
  for (double& entry : point.tangent) entry /= length;
  return length > 0 && std::isfinite(length);
}

void turn_around(CurvePoint& point) {
  for (double& entry : point.tangent) entry = -entry;
}

// Equilibria as a defining system. Each entry is measured against its own size.
class EquilibriumSystem final : public engine::DefiningSystem {
 public:
  EquilibriumSystem(const SteadyProblem& problem, Equilibrium origin, std::vector<double> peaks,
                    const CurveBounds* bounds)
      : problem_(&problem), bounds_(bounds), latest_(std::move(origin)), peaks_(std::move(peaks)) {
    if (bounds == nullptr) noise_sizes_ = sizes_above_noise(problem, latest_);
    if (std::ranges::all_of(noise_sizes_, [](double size) { return size == 0; }))
      noise_sizes_.clear();
    measure();
  }

  CurvePoint point_at(const engine::Node& node) const {
    return {node.state, weights_, node.tangent};
  }

  std::optional<engine::Node> correct(const engine::Node& from,
                                      const engine::Coordinates& guess) override {
    std::vector<double> start = guess;
    const bool is_at_zero =
        std::abs(guess.back()) < walk_settings.shortest * std::abs(from.state.back());
    if (is_at_zero) start.back() = 0;
    const std::vector<double> normal = point_at(from).normal();
    std::optional<Equilibrium> found = correct_equilibrium(
        *problem_, start, is_at_zero ? parameter_axis(start.size()) : normal, walk_iterations,
        bounds_ != nullptr || !noise_sizes_.empty() ? weights_ : std::span<const double>());
    if (!found || !found->linear.valid()) return std::nullopt;
    latest_ = *std::move(found);
    const int orientation =
        bounds_ != nullptr ? BorderedJacobian(latest_, normal).determinant().sign : 0;
    return engine::Node{latest_.state, equilibrium_tangent(latest_, normal), orientation};
  }

  double product(const engine::Coordinates& a, const engine::Coordinates& b) const override {
    return weighted_product(a, b, weights_);
  }

  double largest(const engine::Coordinates& direction) const override {
    double size = 0;
    for (std::size_t j = 0; j < direction.size(); ++j) {
      size = std::max(size, std::abs(direction[j]) * weights_[j]);
    }
    return size;
  }

  double parameter_unit() const override { return 1 / weights_.back(); }

  bool adopt(engine::Node& node) override {
    if (!(product(node.tangent, node.tangent) > least_alignment * least_alignment)) return false;
    if (node.state != latest_.state) latest_ = {node.state, problem_->linearize(node.state)};
    measure();
    return true;
  }

  // A step ends at 0 rather than pass it: many models are singular there, or end there.
  double longest_step(const engine::Node& from) const override {
    const double to_zero = -from.state.back() / from.tangent.back();
    const double longest = longest_stride / largest(from.tangent);
    const bool reaches_zero = to_zero > walk_settings.shortest && to_zero < longest;
    return reaches_zero && !passes_zero(point_at(from), to_zero) ? to_zero : longest;
  }

 private:
  // A branch point often lies at 0, and a step that ends on one loses its curve.
  bool passes_zero(const CurvePoint& from, double distance) const {
    if (bounds_ == nullptr) return false;
    std::vector<double> at_zero = from.ahead(distance);
    at_zero.back() = 0;
    return problem_->linearize(at_zero).valid() &&
           problem_->linearize(from.ahead((1 + first_stride) * distance)).valid();
  }

  void measure() {
    weights_ = natural_sizes(latest_);
    for (std::size_t j = 0; j < weights_.size(); ++j) {
      const double own = std::abs(latest_.state[j]);
      peaks_[j] = std::max(peaks_[j], own);
      double size = std::max({own, zero_passage * peaks_[j], negligible_entry * weights_[j]});
      if (bounds_ != nullptr) {
        size = std::max(j + 1 < weights_.size() ? size : own, bounds_->least_sizes[j]);
      }
      if (j < noise_sizes_.size()) size = std::max(size, noise_sizes_[j]);
      weights_[j] = size > least_size ? 1 / size : 0;
    }
  }

  const SteadyProblem* problem_;
  const CurveBounds* bounds_;  // Null in the search for a Hopf point
  Equilibrium latest_;
  std::vector<double> peaks_, weights_;
  std::vector<double> noise_sizes_;  // In that search, if terms cancel; bounds have their own.
};

// One way from the origin.
struct Walk {
  std::vector<CurvePoint> points;
  std::string ending;
  bool is_closed = false;
  bool is_joined = false;
};

std::vector<double> first_tangent(const Equilibrium& origin) {
  constexpr double along_axis = 0.99;  // It is 1 unless the origin is a fold.
  std::vector<double> normal = parameter_axis(origin.state.size());
  std::vector<double> tangent = equilibrium_tangent(origin, normal);
  if (tangent.back() >= along_axis) return tangent;
  for (double& entry : normal) entry = 1 - entry;
  return equilibrium_tangent(origin, normal);
}

bool passes_origin(const std::vector<CurvePoint>& points, double length) {
  constexpr std::size_t fewest_points = 5;
  const CurvePoint& origin = points.front();
  const CurvePoint& from = points.back();
  const double along = from.distance_to(origin);
  return points.size() >= fewest_points && along > 0 && along <= length &&
         weighted_gap(from.ahead(along), origin.state, from.weights) < closing_gap * along &&
         weighted_product(from.tangent, origin.tangent, from.weights) > 0;
}

bool is_unbounded(const CurvePoint& point, const CurvePoint& origin) {
  for (std::size_t j = 0; j + 1 < point.state.size(); ++j) {
    const double first = std::max(std::abs(origin.state[j]), 1.0);
    if (std::abs(point.state[j]) > farthest_factor * farthest_factor * first) return true;
  }
  return !std::isfinite(weighted_product(point.tangent, point.tangent, point.weights));
}

// Whether the parameter has all but reached a limit while an entry goes on growing. Nearer to that
// limit, the equations would hold to rounding at the limit itself.
bool nears_asymptote(const CurvePoint& from, const CurvePoint& to, const CurvePoint& origin) {
  for (std::size_t j = 0; j + 1 < to.state.size(); ++j) {
    const auto rate = [j](const CurvePoint& at) {
      return std::abs(at.parameter_rate() * at.state[j] / at.tangent[j]);
    };
    const double size = std::abs(to.state[j]);
    const bool grows = size > std::abs(from.state[j]) && from.state[j] * to.state[j] > 0 &&
                       size * to.weights[j] > least_asymptote_share;
    if (!grows || !(rate(to) < asymptote_rate)) continue;
    const bool has_slowed = rate(from) >= asymptote_rate && rate(from) < asymptote_approach;
    if (has_slowed || size > vertical_growth * std::max(std::abs(origin.state[j]), 1.0))
      return true;
  }
  return false;
}

// A step that cannot end within the box; 0 on arrival, and infinite if the curve leads elsewhere.
double room_before(const CurveTerminal& terminal, const CurvePoint& from) {
  std::vector<double> way = terminal.state;
  std::vector<double> weights(way.size());
  double gap = 0;
  double rate = 0;
  for (std::size_t j = 0; j < way.size(); ++j) {
    way[j] -= from.state[j];
    weights[j] = 1 / terminal.extents[j];
    gap = std::max(gap, std::abs(way[j]) * weights[j]);
    rate = std::max(rate, std::abs(from.tangent[j]) * weights[j]);
  }
  const double lengths = std::sqrt(weighted_product(way, way, weights) *
                                   weighted_product(from.tangent, from.tangent, weights));
  if (weighted_product(way, from.tangent, weights) < least_alignment * lengths) return HUGE_VAL;
  return gap < arrival_gap ? 0 : (gap - 1) / rate;
}

// With the tangent of the parabola that leads there.
CurvePoint point_of(const CurveTerminal& terminal, const CurvePoint& from) {
  CurvePoint point{terminal.state, from.weights, from.tangent};
  const double distance = from.distance_to(point);
  for (std::size_t j = 0; j < point.state.size(); ++j) {
    point.tangent[j] = 2 * (point.state[j] - from.state[j]) / distance - from.tangent[j];
  }
  normalize_tangent(point);
  return point;
}

// The longest step that the terminals allow. If there is none, the walk is joined to one.
double heed_terminals(std::span<const CurveTerminal> terminals, Walk& walk) {
  double longest = HUGE_VAL;
  for (const CurveTerminal& terminal : terminals) {
    longest = std::min(longest, room_before(terminal, walk.points.back()));
    if (longest > 0) continue;
    walk.points.push_back(point_of(terminal, walk.points.back()));
    walk.is_joined = true;
    break;
  }
  return longest;
}

// A curve that came back from there would mostly be the mirror image of the one that left.
bool branches_outside(const engine::Step& step, const CurvePoint& from, const CurveBounds& bounds) {
  const auto [low, high] = std::minmax(step.from.state.back(), step.to.state.back());
  const double inward = low > bounds.range.second ? -from.parameter_rate() : from.parameter_rate();
  return step.from.orientation * step.to.orientation < 0 && inward < walk_settings.resting_rate &&
         (high < bounds.range.first || low > bounds.range.second);
}

// The last steps before an edge are too short for differences, and show nothing.
void drop_creeping_steps(std::vector<CurvePoint>& points) {
  while (points.size() > 2 &&
         points[points.size() - 2].gap_to(points.back().state) < creeping_gap) {
    points.erase(points.end() - 2);
  }
}

Walk walk_from(const SteadyProblem& problem, const Equilibrium& origin, double reference,
               double direction, const CurveBounds* bounds) {
  engine::Node first{origin.state, first_tangent(origin)};
  std::vector<double> peaks(origin.state.size());
  peaks.back() = reference;
  for (std::size_t j = 0; j < peaks.size(); ++j) {
    if (origin.state[j] == 0) peaks[j] = std::abs(first.tangent[j]) * reference;
  }
  EquilibriumSystem system(problem, origin, std::move(peaks), bounds);
  const double factor = direction * first_stride / system.largest(first.tangent);
  if (!std::isnormal(factor)) return {{system.point_at(first)}, "the equilibrium is singular"};
  for (double& entry : first.tangent) entry *= factor;
  engine::Stepper stepper(system, std::move(first), walk_settings);

  Walk walk{{system.point_at(stepper.node())}, {}};
  std::vector<CurvePoint>& points = walk.points;
  const auto is_in_reach = [&](double value) {
    return bounds != nullptr ? value >= bounds->reach.first && value <= bounds->reach.second
                             : std::abs(value) < farthest_factor * std::max(reference, 1.0);
  };
  while (walk.ending.empty() && !walk.is_closed && is_in_reach(points.back().parameter())) {
    if (bounds != nullptr && bounds->poll) bounds->poll();
    const double longest = bounds != nullptr ? heed_terminals(bounds->terminals, walk) : HUGE_VAL;
    if (walk.is_joined) break;
    const std::optional<engine::Step> step = stepper.step(system, longest);
    if (!step) {
      walk.ending = obstacle(problem.linearize(points.back().ahead(walk_settings.corner)));
      if (bounds != nullptr) drop_creeping_steps(points);
      break;
    }
    if (bounds != nullptr && branches_outside(*step, points.back(), *bounds)) break;
    const CurvePoint next = system.point_at(stepper.node());
    if (bounds != nullptr && nears_asymptote(points.back(), next, points[0])) {
      walk.ending = unbounded_ending;
      break;
    }
    walk.is_closed = passes_origin(points, step->length);
    points.push_back(walk.is_closed ? points.front() : next);
    if (points.size() >= most_curve_points) walk.ending = "the steps allowed are used up";
    if (is_unbounded(points.back(), points[0])) walk.ending = unbounded_ending;
  }
  return walk;
}

// Also gives the index of the origin.
std::pair<BoundedCurve, std::size_t> walk_both_ways(const SteadyProblem& problem,
                                                    const Equilibrium& origin, double reference,
                                                    const CurveBounds* bounds) {
  const Walk forward = walk_from(problem, origin, reference, 1, bounds);
  const Walk backward = forward.is_closed ? Walk{{forward.points[0]}, {}}
                                          : walk_from(problem, origin, reference, -1, bounds);
  BoundedCurve curve{{backward.points.rbegin(), backward.points.rend() - 1},
                     {backward.ending, forward.ending},
                     {backward.is_joined, forward.is_joined},
                     forward.is_closed};
  for (CurvePoint& point : curve.points) turn_around(point);
  curve.points.insert(curve.points.end(), forward.points.begin(), forward.points.end());
  return {std::move(curve), backward.points.size() - 1};
}

}  // namespace

double CurvePoint::distance_to(const CurvePoint& other) const {
  double sum = 0;
  for (std::size_t j = 0; j < state.size(); ++j) {
    sum += (tangent[j] * weights[j]) * ((other.state[j] - state[j]) * weights[j]);
  }
  return sum;
}

std::vector<double> CurvePoint::ahead(double distance) const {
  std::vector<double> result = state;
  for (std::size_t j = 0; j < state.size(); ++j) result[j] += distance * tangent[j];
  return result;
}

double CurvePoint::own_size() const {
  double sum = 0;
  for (std::size_t j = 0; j < state.size(); ++j) {
    sum += std::abs(tangent[j] * weights[j]) * std::abs(state[j] * weights[j]);
  }
  return sum;
}

double CurvePoint::gap_to(std::span<const double> other) const {
  return weighted_gap(state, other, weights);
}

std::vector<double> CurvePoint::normal() const {
  std::vector<double> result = tangent;
  for (std::size_t j = 0; j < result.size(); ++j) result[j] *= weights[j] * weights[j];
  return result;
}

EquilibriumCurve follow_equilibrium(const SteadyProblem& problem, std::span<const double> guess,
                                    std::span<const double> seeds) {
  double reference = 0;
  for (const double seed : seeds) reference = std::max(reference, std::abs(seed));
  if (reference == 0) reference = 1;
  const Equilibrium origin = first_equilibrium(problem, guess, seeds, reference);
  auto [walked, origin_index] = walk_both_ways(problem, origin, reference, nullptr);
  EquilibriumCurve curve{std::move(walked.points), origin_index, {}};
  for (const int end : {0, 1}) {
    if (walked.endings[end].empty()) continue;
    const CurvePoint& last = end == 0 ? curve.points.front() : curve.points.back();
    curve.endings.push_back("past " + problem.parameter_name() + " = " + to_text(last.parameter()) +
                            " " + walked.endings[end]);
  }
  return curve;
}

BoundedCurve follow_within(const SteadyProblem& problem, const Equilibrium& origin,
                           const CurveBounds& bounds) {
  const double reference = std::max(std::abs(origin.state.back()), bounds.least_sizes.back());
  return walk_both_ways(problem, origin, reference, &bounds).first;
}

std::optional<CurvePoint> point_near(const SteadyProblem& problem, const CurvePoint& a,
                                     std::vector<double> guess) {
  const std::vector<double> normal = a.normal();
  const std::optional<Equilibrium> found =
      correct_equilibrium(problem, std::move(guess), normal, 12, a.weights);
  if (!found || !found->linear.valid()) return {};
  CurvePoint point{found->state, a.weights, equilibrium_tangent(*found, normal)};
  // At a branch point the tangent is not defined.
  if (!normalize_tangent(point) ||
      weighted_product(point.tangent, a.tangent, a.weights) < least_alignment) {
    point.tangent = a.tangent;
  }
  return point;
}

std::optional<CurvePoint> point_between(const SteadyProblem& problem, const CurvePoint& a,
                                        const CurvePoint& b, double fraction) {
  std::vector<double> guess = a.state;
  for (std::size_t j = 0; j < guess.size(); ++j) guess[j] += fraction * (b.state[j] - a.state[j]);
  return point_near(problem, a, std::move(guess));
}

}  // namespace ddesem
