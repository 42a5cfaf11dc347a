// The costly calls of a trace, made through the observer's logbook and with its poll.
#pragma once

#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/orbits/trace_observer.hpp"
#include "ddesem/detail/simulation/simulation.hpp"
#include "ddesem/detail/support/logbook.hpp"

namespace ddesem {

template <>
inline constexpr std::size_t member_bytes::declared_count<Profile> = 3;

HopfSearch find_hopf(const TraceObserver& observer, const Model& model, HopfRequest request);

SimulationOutcome simulate(const TraceObserver& observer, const Model& model,
                           const std::vector<double>& parameters, const InitialHistory& history,
                           const SimulationOptions& options);

Multipliers floquet_multipliers(const TraceObserver& observer, const Model& model,
                                const Orbit& orbit, int count);
Multipliers deciding_multipliers(const TraceObserver& observer, const Model& model,
                                 const Orbit& orbit);

}  // namespace ddesem
