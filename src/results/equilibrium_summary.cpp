#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "ddesem/detail/results/summary.hpp"

namespace ddesem {
namespace {

// The family without what grows with the sweep.
EquilibriumSummary::Example equilibrium_example(const Family& family, bool with_crossings) {
  EquilibriumSummary::Example example{family.index, {}};
  for (const EquilibriumBranch& curve : family.equilibria.curves) {
    EquilibriumBranch& kept = example.curves.emplace_back();
    kept.bifurcations = curve.bifurcations;
    kept.parent = curve.parent;
    kept.ending = curve.ending;
    kept.doubts = curve.doubts;
    if (with_crossings) kept.crossings = curve.crossings;
  }
  return example;
}

std::int64_t count_values_met(const EquilibriumDiagram& diagram) {
  std::vector<int> values;
  for (const EquilibriumBranch& curve : diagram.curves) {
    for (const EquilibriumCrossing& crossing : curve.crossings) values.push_back(crossing.value);
  }
  std::ranges::sort(values);
  return std::unique(values.begin(), values.end()) - values.begin();
}

}  // namespace

std::string bifurcation_name(EquilibriumBifurcation::Type type) {
  constexpr std::array names{"hopf", "fold", "branch_point"};
  return names.at(static_cast<std::size_t>(type));
}

std::string criticality_name(HopfDirection::Kind kind) {
  constexpr std::array names{"unknown", "supercritical", "subcritical", "degenerate", "multiple"};
  return names.at(static_cast<std::size_t>(kind));
}

void EquilibriumSummary::Remarks::add(std::size_t of_family, const std::string& text) {
  if (count++ > 0) return;
  first = text;
  family = of_family;
}

void EquilibriumSummary::add(std::size_t family, const EquilibriumBranch& curve) {
  points += std::ssize(curve.points);
  count += std::ssize(curve.crossings);
  for (const EquilibriumCrossing& crossing : curve.crossings) {
    if (crossing.unstable == 0) ++stable;
    if (crossing.unstable > 0) ++unstable;
    if (!crossing.doubt.empty()) doubts.add(family, crossing.doubt);
  }
  for (const EquilibriumBifurcation& found : curve.bifurcations) {
    Spread& spread = bifurcations[{found.type, found.direction.kind}];
    spread = {spread.count + 1, std::min(spread.low, found.parameter),
              std::max(spread.high, found.parameter)};
    if (!found.doubt.empty()) doubts.add(family, found.doubt);
  }
  for (const std::string& doubt : curve.doubts) doubts.add(family, doubt);
  if (!curve.ending.empty()) endings.add(family, curve.ending);
}

void EquilibriumSummary::add(const Family& family) {
  const std::int64_t earlier = count;
  for (const EquilibriumBranch& curve : family.equilibria.curves) add(family.index, curve);
  values_met += count_values_met(family.equilibria);
  if (family.equilibria.curves.empty()) failures.add(family.index, family.equilibria.failure);
  if (++families <= most_families) {
    examples.push_back(equilibrium_example(family, count - earlier <= most_listed));
  }
}

}  // namespace ddesem
