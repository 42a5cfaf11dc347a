#include "ddesem/detail/orbits/logged_calls.hpp"

#include <optional>
#include <utility>

namespace ddesem {
namespace {

// A search that finds nothing is the longest kind, so it is logged like one that succeeds.
struct HopfOutcome {
  std::optional<HopfSearch> search;
  std::string finding, advice;
  std::vector<double> equilibrium;
};

}  // namespace

HopfSearch find_hopf(const TraceObserver& observer, const Model& model, HopfRequest request) {
  request.poll = observer.poll;
  const auto search = [&]() -> HopfOutcome {
    try {
      return {find_hopf(model, request), {}, {}, {}};
    } catch (const SearchFailure& failure) {
      return {std::nullopt, failure.finding, failure.advice, failure.equilibrium};
    }
  };
  HopfOutcome outcome = logged(observer.logbook, search, request.parameters, request.parameter,
                               request.equilibrium, request.near, request.targets);
  if (!outcome.search) throw SearchFailure(outcome.finding, outcome.advice, outcome.equilibrium);
  return *std::move(outcome.search);
}

SimulationOutcome simulate(const TraceObserver& observer, const Model& model,
                           const std::vector<double>& parameters, const InitialHistory& history,
                           const SimulationOptions& options) {
  return logged(
      observer.logbook, [&] { return simulate(model, parameters, history, options); }, parameters,
      options.effort);
}

Multipliers floquet_multipliers(const TraceObserver& observer, const Model& model,
                                const Orbit& orbit, int count) {
  return logged(
      observer.logbook, [&] { return floquet_multipliers(model, orbit, count); }, orbit, count);
}

Multipliers deciding_multipliers(const TraceObserver& observer, const Model& model,
                                 const Orbit& orbit) {
  return logged(
      observer.logbook, [&] { return deciding_multipliers(model, orbit); }, orbit);
}

}  // namespace ddesem
