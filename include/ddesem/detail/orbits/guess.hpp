// Finds the orbit that a user has sketched.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/simulation/simulation.hpp"

namespace ddesem {

/// `history` from 0 to `period`, with its ends bent to meet. Throws NumericalError if it is not
/// finite there, or constant.
Orbit sampled_guess(const Model& model, const InitialHistory& history, double period,
                    const std::vector<double>& parameters);

struct GuessedOrbit {
  Orbit orbit;       ///< Corrected, and of its least period.
  std::string note;  ///< For the user: how it was found, and how it differs from the guess.
};

/// The orbit that is most like a rough guess, stable or not. The `free` parameters may move to meet
/// the constraints, but these need not hold yet. Throws NumericalError if none is found.
GuessedOrbit orbit_from_guess(Corrector& corrector, const Orbit& guess,
                              const std::vector<int>& free,
                              const std::vector<Constraint>& constraints);

}  // namespace ddesem
