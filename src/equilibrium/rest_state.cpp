#include "ddesem/detail/equilibrium/rest_state.hpp"

#include "ddesem/detail/equilibrium/spectrum.hpp"

namespace ddesem {
namespace {

// Enough to count the roots where the delay is a thousand time constants.
constexpr double count_work_per_variable = 4e6;

}  // namespace

std::optional<RestState> rest_state(const Model& model, std::span<const double> parameters,
                                    std::span<const double> guess) {
  const SteadyProblem problem(model, {parameters.begin(), parameters.end()},
                              SteadyProblem::no_parameter);
  const std::optional<Equilibrium> found = equilibrium_at(problem, guess, 0);
  if (!found || !found->linear.valid()) return {};
  RestState rest{{found->state.begin(), found->state.end() - 1}, {}};
  WorkMeter meter;
  if (std::optional<Characteristic> matrix = Characteristic::at(problem, found->state, meter)) {
    const double limit = meter.used + count_work_per_variable * model.size();
    if (const auto spectrum = scan_spectrum(*matrix, meter, limit))
      rest.unstable = spectrum->unstable;
  }
  return rest;
}

}  // namespace ddesem
