// Finds a stable orbit by integrating in time.
#pragma once

#include <functional>
#include <span>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// The value of a component at a time t <= 0.
using InitialHistory = std::function<double(int component, double t)>;

/// Integrates until the motion repeats, and returns one minimal period of it on a mesh that
/// resolves it, as a guess for Newton's method. Throws NumericalError saying what the solution did
/// if it settles, blows up, meets a negative delay or stays irregular. The work is bounded.
Orbit simulate_to_orbit(const Model& model, std::span<const double> parameters,
                        const InitialHistory& history);

}  // namespace ddesem
