#include "branch_exits.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/lapack.hpp"
#include "singular_points.hpp"

namespace ddesem {
namespace {

// Of a matrix with rows of sum 1: far above the error of a located branch point.
constexpr double kernel_singular_value = 1e-8;
// A row may vanish at the branch point, so its size is taken this far along the curve as well.
constexpr double row_sample_distance = 0.1;
// At a multiple branch point each direction costs a search for an exit.
constexpr std::size_t most_directions = 48;
constexpr double same_direction = 1e-6;  // In the cosine
// A variable at 0 has no size, so the distance to an exit is chosen by its effect: the parameter or
// another variable is to move by a share between these.
constexpr double least_exit_move = 2e-3;
constexpr double most_exit_move = 1e-2;
constexpr double first_exit_distance = 1e-2;
constexpr double exit_distance_factor = 8;
constexpr int most_exit_tries = 16;
constexpr int exit_iterations = 20;
// An entry below this share of its size is at 0.
constexpr double vanishing_entry = 1e-6;
// The new curve measures such an entry against this multiple of its value at the exit, and so
// passes the branch point in a few steps.
constexpr double size_over_exit = 8;

// Directions are in the units `sizes_`, and of length 1.
class ExitSearch {
 public:
  ExitSearch(const SteadyProblem& problem, const CurvePoint& point)
      : problem_(problem),
        point_(point),
        at_{point.state, problem.linearize(point.state)},
        sizes_(natural_sizes(at_)) {
    for (std::size_t j = 0; j < size(); ++j) {
      if (point.weights[j] > 0) sizes_[j] = std::max(sizes_[j], 1 / point.weights[j]);
      if (sizes_[j] == 0) sizes_[j] = 1;
    }
  }

  BranchExits run() const {
    if (!at_.linear.finite) return {};
    const std::vector<Direction> basis = kernel();
    BranchExits found{static_cast<int>(basis.size()), {}};
    for (const Direction& direction : basis.size() == 1 ? basis : symmetric_directions(basis)) {
      for (const double sign : {1.0, -1.0}) {
        if (auto origin = leave(direction, sign, basis.size() == 1))
          found.exits.push_back(exit_at(*std::move(origin)));
      }
    }
    found.terminal.state = point_.state;
    for (std::size_t j = 0; j < size(); ++j) {
      double& extent = found.terminal.extents.emplace_back(least_exit_move * sizes_[j]);
      for (const BranchExit& exit : found.exits) {
        extent = std::max(extent, std::abs(exit.origin.state[j] - point_.state[j]));
      }
    }
    return found;
  }

 private:
  using Direction = std::vector<double>;

  std::size_t size() const { return sizes_.size(); }

  bool is_at_zero(std::size_t j) const {
    return j + 1 < size() && std::abs(point_.state[j]) < vanishing_entry * sizes_[j];
  }

  std::vector<double> row_sizes() const {
    std::vector<double> rows(size());
    const Linearization beside = problem_.linearize(point_.ahead(row_sample_distance));
    for (const Linearization* linear : {&at_.linear, &beside}) {
      if (!linear->finite) continue;
      for (const LinearTerm& term : linear->terms) {
        rows[term.equation] += std::abs(term.coefficient) * sizes_[term.component];
      }
      for (std::size_t i = 0; i + 1 < size(); ++i) {
        rows[i] += std::abs(linear->dg_dp[i]) * sizes_.back();
      }
    }
    for (std::size_t j = 0; j < size(); ++j) rows.back() += std::abs(point_.tangent[j]) / sizes_[j];
    std::ranges::replace(rows, 0.0, 1.0);
    return rows;
  }

  // Of the Jacobian with the known tangent as its last row. The largest entry of each is positive.
  std::vector<Direction> kernel() const {
    const std::size_t n = size();
    const std::vector<double> rows = row_sizes();
    std::vector<double> matrix(n * n);
    const auto add = [&](std::size_t i, std::size_t j, double value) {
      matrix[i + j * n] += value * sizes_[j] / rows[i];
    };
    for (const LinearTerm& t : at_.linear.terms) add(t.equation, t.component, t.coefficient);
    for (std::size_t i = 0; i + 1 < n; ++i) add(i, n - 1, at_.linear.dg_dp[i]);
    for (std::size_t j = 0; j < n; ++j) add(n - 1, j, point_.tangent[j] / sizes_[j] / sizes_[j]);
    std::vector<double> left(n * n);
    std::vector<double> right(n * n);
    const int order = static_cast<int>(n);
    const std::vector<double> values =
        lapack::singular_values(order, order, matrix.data(), left.data(), right.data());
    std::vector<Direction> basis;
    for (std::size_t k = n; k-- > 0 && (basis.empty() || values[k] < kernel_singular_value);) {
      Direction& direction = basis.emplace_back(n);
      for (std::size_t j = 0; j < n; ++j) direction[j] = right[k + j * n];
      const double largest = std::ranges::max(direction, {}, [](double x) { return std::abs(x); });
      for (double& entry : direction) entry *= std::copysign(1.0, largest);
    }
    return basis;
  }

  // The projections on the kernel of the variables' axes, then of their sums and differences.
  std::vector<Direction> symmetric_directions(const std::vector<Direction>& basis) const {
    std::vector<Direction> directions;
    const auto add = [&](std::size_t i, std::size_t k, double sign) {
      Direction sum(size());
      for (const Direction& unit : basis) {
        for (std::size_t j = 0; j < size(); ++j) sum[j] += (unit[i] + sign * unit[k]) * unit[j];
      }
      const double length = std::sqrt(std::inner_product(sum.begin(), sum.end(), sum.begin(), 0.0));
      if (length < vanishing_entry) return;
      for (double& entry : sum) entry /= length;
      const auto is_same = [&](const Direction& other) {
        return std::abs(std::inner_product(sum.begin(), sum.end(), other.begin(), 0.0)) >
               1 - same_direction;
      };
      if (std::ranges::none_of(directions, is_same)) directions.push_back(std::move(sum));
    };
    for (std::size_t gap = 0; gap < size(); ++gap) {
      for (std::size_t i = 0; i + gap < size() && directions.size() < most_directions; ++i) {
        for (const double sign : {1.0, -1.0}) add(i, i + gap, sign);
      }
    }
    return directions;
  }

  double move_to(const Equilibrium& found) const {
    double move = 0;
    for (std::size_t j = 0; j < size(); ++j) {
      if (is_at_zero(j)) continue;
      move = std::max(move, std::abs(found.state[j] - point_.state[j]) / sizes_[j]);
    }
    return move;
  }

  // Where terms cancel, Newton's method leaves rounding in an entry that is exactly 0.
  std::optional<Equilibrium> corrected(std::vector<double> guess,
                                       std::span<const double> normal) const {
    std::optional<Equilibrium> found =
        correct_equilibrium(problem_, std::move(guess), normal, exit_iterations, point_.weights);
    if (!found) return {};
    CurvePoint rounded{found->state, point_.weights, {}};
    round_to_zero(rounded);
    if (rounded.state == found->state) return found;
    return correct_equilibrium(problem_, rounded.state, normal, exit_iterations, point_.weights);
  }

  // The known curve runs along the hyperplanes across `direction`, so Newton's method finds
  // another.
  std::optional<Equilibrium> leave(const Direction& direction, double sign, bool is_simple) const {
    std::vector<double> normal = direction;
    for (std::size_t j = 0; j < size(); ++j) normal[j] /= sizes_[j];
    std::optional<Equilibrium> best;
    double too_near = 0;
    double too_far = HUGE_VAL;
    double distance = is_simple ? first_exit_distance : exit_distance_factor * first_exit_distance;
    for (int attempt = 0; attempt < most_exit_tries; ++attempt) {
      // The guess also moves along the known curve, by the second order of the distance. Otherwise
      // the Jacobian may stay singular in another direction of the kernel.
      std::vector<double> guess =
          point_.ahead(std::pow(std::min(distance, first_exit_distance), 2));
      for (std::size_t j = 0; j < size(); ++j) {
        if (std::abs(direction[j]) < kernel_singular_value) continue;
        guess[j] += sign * distance * direction[j] * sizes_[j];
      }
      std::optional<Equilibrium> found = corrected(std::move(guess), normal);
      const double move = found && found->linear.valid() ? move_to(*found) : HUGE_VAL;
      if (move >= least_exit_move && move <= most_exit_move) return found;
      (move < least_exit_move ? too_near : too_far) = distance;
      // Along a vertical curve nothing ever moves, and the first point is as good as any.
      if (move < least_exit_move && (!best || std::isfinite(too_far))) best = std::move(found);
      if (too_near == 0 || std::isinf(too_far)) {
        distance *= too_near == 0 ? 1 / exit_distance_factor : exit_distance_factor;
      } else {
        distance = std::sqrt(too_near * too_far);
      }
    }
    // Close to a multiple branch point, the equations hold to rounding between the curves too.
    return is_simple ? best : std::nullopt;
  }

  // An entry that stays at 0 is measured like those that leave it, since it has their rounding.
  BranchExit exit_at(Equilibrium origin) const {
    const auto reached = [&](std::size_t j) {
      return is_at_zero(j) ? size_over_exit * std::abs(origin.state[j]) / sizes_[j] : 0;
    };
    double farthest = 0;
    for (std::size_t j = 0; j < size(); ++j) farthest = std::max(farthest, reached(j));
    CurvePoint point{origin.state, sizes_, point_.tangent};
    std::vector<double> least_sizes(size() - 1);
    for (std::size_t j = 0; j < size(); ++j) {
      point.weights[j] = 1 / sizes_[j];
      if (!is_at_zero(j)) continue;
      const double share = reached(j) > vanishing_entry * farthest ? reached(j) : farthest;
      least_sizes[j] =
          std::max(share * sizes_[j], point_.weights[j] > 0 ? 1 / point_.weights[j] : 0);
      if (least_sizes[j] > 0) point.weights[j] = 1 / least_sizes[j];
    }
    return {std::move(origin), std::move(least_sizes), std::move(point)};
  }

  const SteadyProblem& problem_;
  const CurvePoint& point_;
  Equilibrium at_;
  std::vector<double> sizes_;
};

}  // namespace

BranchExits find_exits(const SteadyProblem& problem, const CurvePoint& branch_point) {
  return ExitSearch(problem, branch_point).run();
}

}  // namespace ddesem
