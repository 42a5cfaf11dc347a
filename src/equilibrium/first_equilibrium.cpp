#include "ddesem/detail/equilibrium/first_equilibrium.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace ddesem {
namespace {

// Keeps the equilibrium nearest to the guess. A component guessed as 0 has no scale and no say.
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

  bool is_close() const { return best && distance(*best) < 0.5; }

  std::optional<Equilibrium> best;

 private:
  double distance(const Equilibrium& found) const {
    double largest = 0;
    for (std::size_t j = 0; j < guess_.size(); ++j) {
      if (guess_[j] != 0) largest = std::max(largest, std::abs(found.state[j] / guess_[j] - 1));
    }
    return largest;
  }

  // A guess halfway between 0 and another equilibrium means the other.
  bool is_better(const Equilibrium& found, const Equilibrium& old) const {
    const double limit = distance(old);
    return distance(found) < 0.99 * limit ||
           (limit == 1 && distance(found) < 1 + 1e-9 && zeros(found) < zeros(old));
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
  // Newton's method may leap past the equilibrium beside the guess, most often to the trivial one.
  for (const double multiple : {1.0, 0.5, 2.0, 0.25, 0.1}) {
    for (const double seed : seeds) nearest.try_from(multiple, seed);
    if (nearest.is_close()) break;
  }
  for (const double factor :
       {1.0, 1.1, 0.9, 2.0, 0.5, 4.0, 0.25, 10.0, 0.1, 1e2, 1e-2, 1e4, 1e-4}) {
    for (const double sign : {1.0, -1.0}) {
      if (!nearest.best) nearest.try_from(1, sign * factor * std::copysign(reference, seeds[0]));
    }
  }
  return std::move(nearest.best);
}

}  // namespace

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
  throw SearchFailure("no equilibrium was found from the guess " +
                          describe_state(problem.signature(), guess) + ": at " +
                          problem.parameter_name() + " = " + to_text(seeds[0]) + " " +
                          obstacle(invalid ? invalid->linear : problem.linearize(state)) +
                          ", and other values did no better",
                      "Give a closer guess in [start] equilibrium", {});
}

}  // namespace ddesem
