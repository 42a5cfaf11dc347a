#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/equilibrium/first_equilibrium.hpp"

namespace ddesem {
namespace {

constexpr double longest_stride = 0.4;
constexpr double corner_stride = 1e-7;  // Below it the curve may turn sharply, as abs and max do.
constexpr double shortest_stride = 1e-11;
constexpr double farthest_factor = 1e12;
constexpr double crossing_fraction =
    1.0 / 64;  // Of its size so far, below which an entry may cross 0
constexpr int most_curve_points = 1500;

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

std::vector<double> normal_of(const CurvePoint& point) {
  std::vector<double> normal = point.tangent;
  for (std::size_t j = 0; j < normal.size(); ++j) normal[j] *= point.weights[j] * point.weights[j];
  return normal;
}

bool normalize_tangent(CurvePoint& point) {
  const double length = std::sqrt(weighted_product(point.tangent, point.tangent, point.weights));
  for (double& entry : point.tangent) entry /= length;
  return length > 0 && std::isfinite(length);
}

void turn_around(CurvePoint& point) {
  for (double& entry : point.tangent) entry = -entry;
}

// Walks one way from the origin.
class CurveWalk {
 public:
  CurveWalk(const SteadyProblem& problem, const Equilibrium& origin, double reference,
            double direction)
      : problem_(&problem), peaks_(origin.state.size()) {
    std::vector<double> tangent = equilibrium_tangent(origin, parameter_axis(peaks_.size()));
    if (tangent.back() < 0.99) {  // The origin is a fold.
      std::vector<double> normal(peaks_.size(), 1);
      normal.back() = 0;
      tangent = equilibrium_tangent(origin, normal);
    }
    peaks_.back() = reference;
    for (std::size_t j = 0; j < peaks_.size(); ++j) {
      if (origin.state[j] == 0) peaks_[j] = std::abs(tangent[j]) * reference;
      tangent[j] *= direction;
    }
    limit_ = farthest_factor * std::max(reference, 1.0);
    if (!append(origin, std::move(tangent))) ending = "the equilibrium is singular";
  }

  void run() {
    double stride = longest_stride / 4;
    while (ending.empty() && !closed && std::abs(points.back().parameter()) < limit_) {
      if (try_step(stride)) {
        stride = std::min(2 * stride, longest_stride);
        if (points.size() >= most_curve_points) ending = "the steps allowed are used up";
      } else if ((stride /= 3) < shortest_stride) {
        ending = obstacle(problem_->linearize(points.back().ahead(corner_stride)));
      }
    }
  }

  std::vector<CurvePoint> points;
  std::string ending;
  bool closed = false;

 private:
  bool append(const Equilibrium& at, std::vector<double> tangent) {
    std::vector<double> weights = natural_sizes(at);
    for (std::size_t j = 0; j < weights.size(); ++j) {
      const double own = std::abs(at.state[j]);
      peaks_[j] = std::max(peaks_[j], own);
      const double size = std::max({own, crossing_fraction * peaks_[j], 1e-4 * weights[j]});
      weights[j] = size > 1e-150 ? 1 / size : 0;
    }
    points.push_back({at.state, std::move(weights), std::move(tangent)});
    return normalize_tangent(points.back());
  }

  bool try_step(double stride) {
    const CurvePoint& from = points.back();
    double fastest = 0;
    for (std::size_t j = 0; j < from.state.size(); ++j) {
      fastest = std::max(fastest, std::abs(from.tangent[j]) * from.weights[j]);
    }
    double distance = stride / fastest;
    // A step ends at 0 rather than cross it: many models are singular there, or end there.
    const double to_zero = -from.parameter() / from.tangent.back();
    const bool lands = to_zero > shortest_stride && to_zero <= distance;
    if (lands) distance = to_zero;
    std::vector<double> guess = from.ahead(distance);
    if (lands) guess.back() = 0;

    const std::vector<double> normal = normal_of(from);
    const std::optional<Equilibrium> next =
        correct_equilibrium(*problem_, guess, lands ? parameter_axis(guess.size()) : normal, 8);
    if (!next || !next->linear.valid()) return false;
    std::vector<double> tangent = equilibrium_tangent(*next, normal);
    const double secant_of_turn = std::sqrt(weighted_product(tangent, tangent, from.weights));
    const double miss = weighted_gap(guess, next->state, from.weights) / distance;
    const bool smooth = miss < 0.1 && secant_of_turn < 1.05;
    const bool corner = stride < corner_stride && miss < 100 && secant_of_turn < 100;
    if (!(smooth || corner) || !(secant_of_turn > 0.5)) return false;

    closed = passes_origin(from, distance);
    if (closed) {
      points.push_back(points.front());
    } else if (!append(*next, std::move(tangent)) || is_unbounded(points.back())) {
      ending = "the equilibrium grows without bound";
    }
    return true;
  }

  bool passes_origin(const CurvePoint& from, double distance) const {
    const CurvePoint& origin = points.front();
    const double along = from.distance_to(origin);
    return points.size() > 4 && along > 0 && along <= distance &&
           weighted_gap(from.ahead(along), origin.state, from.weights) < 0.15 * along &&
           weighted_product(from.tangent, origin.tangent, from.weights) > 0;
  }

  bool is_unbounded(const CurvePoint& point) const {
    for (std::size_t j = 0; j + 1 < point.state.size(); ++j) {
      const double first = std::max(std::abs(points.front().state[j]), 1.0);
      if (std::abs(point.state[j]) > farthest_factor * farthest_factor * first) return true;
    }
    return false;
  }

  const SteadyProblem* problem_;
  std::vector<double> peaks_;
  double limit_ = 0;
};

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

EquilibriumCurve follow_equilibrium(const SteadyProblem& problem, std::span<const double> guess,
                                    std::span<const double> seeds) {
  double reference = 0;
  for (const double seed : seeds) reference = std::max(reference, std::abs(seed));
  if (reference == 0) reference = 1;
  const Equilibrium origin = first_equilibrium(problem, guess, seeds, reference);

  CurveWalk forward(problem, origin, reference, 1);
  CurveWalk backward(problem, origin, reference, -1);
  forward.run();
  if (!forward.closed) backward.run();

  EquilibriumCurve curve;
  for (const CurveWalk* walk : {&backward, &forward}) {
    if (walk->ending.empty()) continue;
    curve.endings.push_back("past " + problem.parameter_name() + " = " +
                            to_text(walk->points.back().parameter()) + " " + walk->ending);
  }
  curve.points.assign(backward.points.rbegin(), backward.points.rend() - 1);
  for (CurvePoint& point : curve.points) turn_around(point);
  curve.origin = curve.points.size();
  curve.points.insert(curve.points.end(), forward.points.begin(), forward.points.end());
  return curve;
}

std::optional<CurvePoint> point_between(const SteadyProblem& problem, const CurvePoint& a,
                                        const CurvePoint& b, double fraction) {
  std::vector<double> guess = a.state;
  for (std::size_t j = 0; j < guess.size(); ++j) guess[j] += fraction * (b.state[j] - a.state[j]);
  const std::vector<double> normal = normal_of(a);
  const std::optional<Equilibrium> found = correct_equilibrium(problem, guess, normal, 12);
  if (!found || !found->linear.valid()) return {};
  CurvePoint point{found->state, a.weights, equilibrium_tangent(*found, normal)};
  // At a branch point the tangent is not defined.
  if (!normalize_tangent(point) || weighted_product(point.tangent, a.tangent, a.weights) < 0.8) {
    point.tangent = a.tangent;
  }
  return point;
}

}  // namespace ddesem
