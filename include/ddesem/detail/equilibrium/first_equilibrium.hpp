// The equilibrium that the user's guess means.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/equilibrium/search_failure.hpp"

namespace ddesem {

/// A few of the ascending values `wanted`, the middle one first.
std::vector<double> seeds_among(std::span<const double> wanted);

/// Corrects `guess` at the one of the parameter values `seeds` where it moves least. Failing that
/// it tries multiples of the positive value `reference`, and then 1 in place of every 0 in the
/// guess. Throws SearchFailure if none gives an equilibrium without a negative delay.
Equilibrium first_equilibrium(const SteadyProblem& problem, std::span<const double> guess,
                              std::span<const double> seeds, double reference);

}  // namespace ddesem
