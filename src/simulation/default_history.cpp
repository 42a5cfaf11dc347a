#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "ddesem/detail/simulation/simulation.hpp"

namespace ddesem {
namespace {

// For each attempt, the greatest change of an entry that is 0, and the greatest logarithm of the
// factor for one that is not. The first stays where the linearisation holds. The second lowers the
// first variable and the third raises it, as an orbit around a stable equilibrium may lie either
// way.
constexpr std::array<double, default_history_attempts> changes_of_zero{0.1, 1, 5};
constexpr std::array<double, default_history_attempts> log_factors{0.1, -1, 2};

// Between 1/4 and 1. Multiples of an irrational number never repeat modulo 1, and the power leaves
// no linear relation between them, so that every mode of a symmetric network is excited.
double share_of(std::size_t variable) {
  return std::pow(0.25, std::fmod(std::numbers::phi * static_cast<double>(variable), 1.0));
}

}  // namespace

InitialHistory default_history(std::span<const double> centre, int attempt) {
  attempt = std::clamp(attempt, 0, default_history_attempts - 1);
  const bool last = attempt == default_history_attempts - 1;
  std::vector<double> values;
  for (std::size_t k = 0; k < centre.size(); ++k) {
    // Neighbours start on opposite sides. But 0 is also the guess of a user who gave none, and for
    // a population it must become positive.
    const double side = k % 2 == 0 || (centre[k] == 0 && !last) ? 1 : -1;
    const double share = side * share_of(k);
    values.push_back(centre[k] == 0 ? changes_of_zero[attempt] * share
                                    : centre[k] * std::exp(log_factors[attempt] * share));
  }
  return [values = std::move(values)](int component, double /*t*/) { return values[component]; };
}

}  // namespace ddesem
