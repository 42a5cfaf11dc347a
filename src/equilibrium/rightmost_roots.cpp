#include "ddesem/detail/equilibrium/rightmost_roots.hpp"

#include <algorithm>

#include "ddesem/detail/equilibrium/spectrum.hpp"

namespace ddesem {

RootFinder::RootFinder(const SteadyProblem& problem, int count)
    : problem_(problem), count_(count) {}

RightmostRoots RootFinder::at(std::span<const double> state) {
  constexpr double work_limit = 1e10;
  WorkMeter meter;
  std::optional<Characteristic> matrix = Characteristic::at(problem_, state, meter);
  if (!matrix) return {{}, -1, obstacle(problem_.linearize(state))};
  std::optional<Spectrum> spectrum = scan_spectrum(*matrix, meter, work_limit);
  if (!spectrum) return {{}, -1, "the unstable roots could not be counted"};
  RightmostRoots result{{}, spectrum->unstable, {}};
  if (spectrum->roots.empty()) spectrum->roots = likely_roots(*matrix);
  std::ranges::sort(spectrum->roots, {}, [](const auto& root) { return -root.value.real(); });
  for (const CharacteristicRoot& root : spectrum->roots) {
    result.roots.push_back(root.value);
    if (root.value.imag() > 0) result.roots.push_back(std::conj(root.value));
  }
  if (std::ssize(result.roots) > count_) result.roots.resize(count_);
  if (count_ > 0) result.doubt = "roots far from the imaginary axis may be missing";
  return result;
}

}  // namespace ddesem
