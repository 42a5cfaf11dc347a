#include "cancellation.hpp"

#include <algorithm>
#include <cmath>

namespace ddesem {
namespace {

// Over this share of the state, a central difference of a smooth equation misses its linear terms
// by far less than `drowning_miss` of them, even with an exponent of 1,000.
constexpr double probe_share = 1e-6;
constexpr double drowning_miss = 1e-4;
// A probe grows by this factor until the equations follow it. It is then about 1e-11 of what
// cancels.
constexpr double probe_growth = 100;
constexpr double size_per_probe = 1e8;
// This share of such a size is some hundred times the rounding error.
constexpr double noise_share = 1e-10;

// Which components occur in an equation that does not follow the probe as its derivative says.
std::vector<bool> drowned_components(const SteadyProblem& problem, const Equilibrium& at,
                                     std::span<const double> probe) {
  const auto g_at = [&](double side) {
    std::vector<double> state = at.state;
    for (int k = 0; k < problem.size(); ++k) state[k] += side * probe[k];
    return problem.linearize(state).g;
  };
  std::vector<double> miss = g_at(1);
  const std::vector<double> below = g_at(-1);
  std::vector<double> terms(miss.size());
  for (const LinearTerm& term : at.linear.terms) {
    const double change = 2 * term.coefficient * probe[term.component];
    miss[term.equation] -= change;
    terms[term.equation] += std::abs(change);
  }
  std::vector<bool> drowned(problem.size());
  for (const LinearTerm& term : at.linear.terms) {
    const int i = term.equation;
    if (std::abs(miss[i] - below[i]) > drowning_miss * terms[i]) drowned[term.component] = true;
  }
  return drowned;
}

}  // namespace

std::vector<double> sizes_above_noise(const SteadyProblem& problem, const Equilibrium& at,
                                      std::span<const double> guess) {
  std::vector<double> probe = natural_sizes(at);
  for (const LinearTerm& term : at.linear.terms) {
    if (probe[term.component] == 0 && term.coefficient != 0) {
      probe[term.component] = std::abs(at.linear.g[term.equation] / term.coefficient);
    }
  }
  // Irregular shares: a difference of two components must change too, and a probe must not be a
  // whole number of rounding units.
  for (int k = 0; k < problem.size(); ++k) probe[k] *= probe_share * (1 + std::sin(k + 1) / 2);
  std::vector<double> sizes(problem.size());
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    const std::vector<bool> drowned = drowned_components(problem, at, probe);
    for (int k = 0; k < problem.size(); ++k) {
      if (!drowned[k] || probe[k] == 0) continue;
      probe[k] *= probe_growth;
      sizes[k] = size_per_probe * probe[k];
      // What no small probe overcomes is a kink, and not rounding.
      if (sizes[k] > std::max(1.0, guess.empty() ? 0 : std::abs(guess[k]))) {
        return std::vector<double>(problem.size());
      }
      has_grown = true;
    }
  }
  return sizes;
}

void clear_noise(std::span<double> state, std::span<const double> sizes) {
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (std::abs(state[k]) < noise_share * sizes[k]) state[k] = 0;
  }
}

}  // namespace ddesem
