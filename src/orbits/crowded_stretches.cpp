#include "crowded_stretches.hpp"

#include <algorithm>
#include <utility>

namespace ddesem {
namespace {

// The approach ends at an orbit that one more pair would make crowded, or after so many halvings.
constexpr int nearly_crowded = few_unstable - 1;
constexpr int most_approaches = 12;

}  // namespace

std::optional<ProbedOrbit> with_crowd_dropped(std::optional<ProbedOrbit> probed) {
  if (probed && probed->multipliers && probed->multipliers->unstable() > few_unstable) {
    probed->is_crowded = true;
    probed->multipliers.reset();
  }
  return probed;
}

std::vector<ProbedOrbit> approach_crowd(BranchProbe& probe, const ProbedOrbit& a,
                                        const ProbedOrbit& b) {
  std::vector<ProbedOrbit> found;
  const ProbedOrbit& counted = a.is_crowded ? b : a;
  if (a.is_crowded == b.is_crowded || !counted.multipliers) return found;
  int unstable = counted.multipliers->unstable();
  double near = counted.arclength;
  double far = (a.is_crowded ? a : b).arclength;
  for (int round = 0; round < most_approaches && unstable < nearly_crowded; ++round) {
    std::optional<ProbedOrbit> middle = with_crowd_dropped(probe.glance_at((near + far) / 2));
    if (!middle || !(middle->is_crowded || middle->multipliers)) break;
    (middle->is_crowded ? far : near) = middle->arclength;
    if (middle->multipliers) unstable = middle->multipliers->unstable();
    found.push_back(std::move(*middle));
  }
  std::ranges::sort(found, {}, &ProbedOrbit::arclength);
  return found;
}

}  // namespace ddesem
