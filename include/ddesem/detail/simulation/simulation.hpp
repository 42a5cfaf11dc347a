// Finds a stable orbit by integrating in time.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// The value of a component at a time t <= 0.
using InitialHistory = std::function<double(int component, double t)>;

/// The number of different histories that `default_history` has.
inline constexpr int default_history_attempts = 3;

/// A constant history off `centre`: a little for attempt 0, and farther for 1 and 2. No exchange of
/// variables or change of their signs leaves it as it is. An entry that is not 0 is changed by a
/// positive factor, so its units do not matter.
InitialHistory default_history(std::span<const double> centre, int attempt);

struct SimulationOptions {
  double effort = 1;                ///< Scales the work allowed, which is a few seconds' at 1.
  std::function<void()> poll = {};  ///< Called before each time step. It may throw.
};

/// What a simulated solution does in the end.
struct SimulationOutcome {
  enum class Kind {
    orbit,
    equilibrium,
    irregular,  ///< Chaotic, quasi-periodic or still transient when the work was used up.
    unbounded,
    failed,  ///< It meets a negative delay, or the equations have no value or no solution.
  };

  Kind kind = Kind::failed;
  /// One minimal period on a mesh that resolves it, as a guess for Newton's method.
  Orbit orbit = {};
  /// The equilibrium, or else the middle of each variable's recent range. Empty if there is
  /// neither.
  std::vector<double> state = {};
  /// Such as "the equilibrium y = 1 is stable here". It speaks of stability only if the
  /// characteristic roots were counted.
  std::string finding = {};
  /// A sentence for a user who asked for `[start] from = simulation`. Empty for an orbit.
  std::string advice = {};
};

/// Integrates until the motion repeats, comes to rest or fails, or the work is used up.
SimulationOutcome simulate(const Model& model, std::span<const double> parameters,
                           const InitialHistory& history, const SimulationOptions& options = {});

/// The orbit of `simulate`. Throws NumericalError with the finding and the advice if there is none.
Orbit simulate_to_orbit(const Model& model, std::span<const double> parameters,
                        const InitialHistory& history);

}  // namespace ddesem
