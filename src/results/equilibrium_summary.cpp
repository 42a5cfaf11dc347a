#include <array>
#include <set>
#include <string>
#include <vector>

#include "ddesem/detail/results/summary.hpp"

namespace ddesem {
namespace {

// The family without what grows with the sweep.
EquilibriumSummary::Example equilibrium_example(const Family& family, bool with_crossings) {
  EquilibriumSummary::Example example{family.index, {{}, family.equilibria.failure}};
  for (const EquilibriumBranch& curve : family.equilibria.curves) {
    example.diagram.curves.push_back(
        {{}, curve.bifurcations, {}, curve.parent, curve.ending, curve.doubts});
    if (with_crossings) example.diagram.curves.back().crossings = curve.crossings;
  }
  return example;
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

void EquilibriumSummary::note_doubt(std::size_t family, const std::string& doubt) {
  if (doubt.empty() || doubts++ > 0) return;
  first_doubt = doubt;
  first_doubt_family = family;
}

void EquilibriumSummary::add(const Family& family) {
  const std::int64_t earlier = count;
  bool has_news = false;
  std::set<int> values;
  for (const EquilibriumBranch& curve : family.equilibria.curves) {
    points += std::ssize(curve.points);
    count += std::ssize(curve.crossings);
    for (const EquilibriumCrossing& crossing : curve.crossings) {
      values.insert(crossing.value);
      if (crossing.unstable == 0) ++stable;
      if (crossing.unstable > 0) ++unstable;
      note_doubt(family.index, crossing.doubt);
    }
    for (const EquilibriumBifurcation& found : curve.bifurcations) {
      ++bifurcations[{found.type, found.direction.kind}];
      note_doubt(family.index, found.doubt);
    }
    for (const std::string& doubt : curve.doubts) note_doubt(family.index, doubt);
    has_news |= !curve.bifurcations.empty() || !curve.ending.empty() || !curve.doubts.empty();
  }
  ++families;
  values_met += std::ssize(values);
  if (family.equilibria.curves.empty()) {
    if (++failed <= std::int64_t{most_examples}) {
      failures.push_back(equilibrium_example(family, false));
    }
    return;
  }
  const bool has_few = count > earlier && count - earlier <= most_listed;
  if (!has_news && !has_few) return;
  if (examples.size() < most_examples) examples.push_back(equilibrium_example(family, has_few));
}

}  // namespace ddesem
