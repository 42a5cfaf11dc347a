#include "ddesem/detail/equilibrium/first_equilibrium.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace ddesem {
namespace {

// An equilibrium within this relative distance of the guess is the one that the user meant.
constexpr double close_distance = 0.5;
// A later one replaces it only if it is clearly nearer, so that rounding decides nothing.
constexpr double clearly_nearer = 0.99;
constexpr double distance_rounding = 1e-9;
// Newton's method may leap past the equilibrium beside the guess, most often to the trivial one.
// From these multiples of the guess it comes from another side.
constexpr std::array guess_multiples{1.0, 0.5, 2.0, 0.25, 0.1};
// The multiples of the reference value at which to look if the seeds have no equilibrium, nearest
// first.
constexpr std::array parameter_factors{1.0,  1.1, 0.9, 2.0,  0.5, 4.0, 0.25,
                                       10.0, 0.1, 1e2, 1e-2, 1e4, 1e-4};

// Keeps the equilibrium nearest to the guess. Distances are relative to the guess, so components
// that are guessed as 0 are left out of them.
class NearestEquilibrium {
 public:
  NearestEquilibrium(const SteadyProblem& problem, std::span<const double> guess)
      : problem_(&problem), guess_(guess) {}

  void try_from(double multiple, double parameter) {
    std::vector<double> start(guess_.begin(), guess_.end());
    for (double& value : start) value *= multiple;
    std::optional<Equilibrium> found = equilibrium_at(*problem_, start, parameter);
    if (!found || !found->linear.valid()) return;
    if (!best || is_better(*found, *best)) best = std::move(found);
  }

  bool is_close() const { return best && distance(*best) < close_distance; }

  std::optional<Equilibrium> best;

 private:
  double distance(const Equilibrium& found) const {
    double largest = 0;
    for (std::size_t j = 0; j < guess_.size(); ++j) {
      if (guess_[j] != 0) largest = std::max(largest, std::abs(found.state[j] / guess_[j] - 1));
    }
    return largest;
  }

  // 0 and twice the guess are equally far from it. Then the equilibrium with fewer zeros is taken.
  bool is_better(const Equilibrium& found, const Equilibrium& old) const {
    const double limit = distance(old);
    return distance(found) < clearly_nearer * limit ||
           (limit == 1 && distance(found) < 1 + distance_rounding && zeros(found) < zeros(old));
  }

  static std::ptrdiff_t zeros(const Equilibrium& found) {
    return std::count(found.state.begin(), found.state.end() - 1, 0.0);
  }

  const SteadyProblem* problem_;
  std::span<const double> guess_;
};

std::optional<Equilibrium> nearest_equilibrium(const SteadyProblem& problem,
                                               std::span<const double> guess,
                                               std::span<const double> seeds, double reference) {
  NearestEquilibrium nearest(problem, guess);
  for (const double multiple : guess_multiples) {
    for (const double seed : seeds) nearest.try_from(multiple, seed);
    if (nearest.is_close()) break;
  }
  for (const double factor : parameter_factors) {
    for (const double sign : {1.0, -1.0}) {
      if (!nearest.best) nearest.try_from(1, sign * factor * std::copysign(reference, seeds[0]));
    }
  }
  return std::move(nearest.best);
}

}  // namespace

std::vector<double> seeds_among(std::span<const double> wanted) {
  std::vector<double> seeds;
  for (const std::size_t quarter : {2, 0, 4, 1, 3}) {
    const double value = wanted[(wanted.size() - 1) * quarter / 4];
    if (std::ranges::count(seeds, value) == 0) seeds.push_back(value);
  }
  return seeds;
}

Equilibrium first_equilibrium(const SteadyProblem& problem, std::span<const double> guess,
                              std::span<const double> seeds, double reference) {
  if (auto found = nearest_equilibrium(problem, guess, seeds, reference)) return *std::move(found);
  // 0 is the default guess, and is often where a logarithm, a quotient or the Jacobian fails.
  std::vector<double> state(guess.begin(), guess.end());
  std::replace(state.begin(), state.end(), 0.0, 1.0);
  if (auto found = nearest_equilibrium(problem, state, seeds, reference)) return *std::move(found);

  state.assign(guess.begin(), guess.end());
  state.push_back(seeds[0]);
  const std::optional<Equilibrium> invalid = equilibrium_at(problem, guess, seeds[0]);
  std::string cause = obstacle(invalid ? invalid->linear : problem.linearize(state));
  if (problem.has_parameter()) {
    cause = "at " + problem.parameter_name() + " = " + to_text(seeds[0]) + " " + cause +
            ", and other values did no better";
  }
  throw SearchFailure("no equilibrium was found from the guess " +
                          describe_state(problem.signature(), guess) + ": " + cause,
                      "Give a closer guess in [start] equilibrium", {});
}

}  // namespace ddesem
