// What there is to say about a sweep, in a size that does not grow with it.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/results/row_summary.hpp"
#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// As in /bifurcations/type.
std::string bifurcation_name(BifurcationType type);

/// As in `type` and `criticality` of /equilibrium_bifurcations.
std::string bifurcation_name(EquilibriumBifurcation::Type type);
std::string criticality_name(HopfDirection::Kind kind);

struct OriginWords {
  std::string name;    ///< As in /branches/origin.
  std::string phrase;  ///< Completes "starts from ...".
};

OriginWords origin_words(BranchOrigin origin);

/// "branch K: ..." for each doubt of each branch, K being its index in the family.
std::vector<std::string> branch_doubts(const Family& family);

struct EquilibriumSummary {
  static constexpr std::int64_t most_families = 3;  ///< That are told one by one.
  static constexpr std::int64_t most_listed = 6;    ///< Equilibria of a family, one on each line.

  /// A family's curves without their points, and without their crossings unless these are few.
  struct Example {
    std::size_t family = 0;
    std::vector<EquilibriumBranch> curves;
  };

  /// Texts of one sort: how many there are, and the first with its family.
  struct Remarks {
    std::int64_t count = 0;
    std::string first;
    std::size_t family = 0;

    void add(std::size_t of_family, const std::string& text);
  };

  /// Bifurcations of one kind, and the values of the continued parameter between which they lie.
  struct Spread {
    std::int64_t count = 0;
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
  };

  std::int64_t families = 0;
  std::int64_t points = 0;  ///< Of all curves.
  std::int64_t count = 0;   ///< Of the equilibria at swept values.
  std::int64_t stable = 0;  ///< Of those; the stability of some may be unknown.
  std::int64_t unstable = 0;
  std::int64_t values_met = 0;  ///< Swept values with an equilibrium, summed over the families.
  std::map<std::pair<EquilibriumBifurcation::Type, HopfDirection::Kind>, Spread> bifurcations;
  Remarks failures;  ///< Of the families without a curve.
  Remarks endings;
  Remarks doubts;
  std::vector<Example> examples;  ///< The first families.

  void add(const Family& family);
  bool has_any() const { return failures.count < families; }

 private:
  void add(std::size_t family, const EquilibriumBranch& curve);
};

struct FamilySummary {
  static constexpr std::size_t most_examples = 3;

  std::int64_t count = 0;
  std::int64_t failed = 0;
  /// The first few with branches and the first few without, stripped of points and crossings.
  std::vector<Family> examples;
  std::vector<Family> failures;
  std::map<BifurcationType, std::int64_t> bifurcations;
  std::int64_t doubts = 0;          ///< Of all branches and their bifurcations.
  EquilibriumSummary equilibria{};  ///< Means something only if they are stored.

  void add(const Family& family);
};

using CaseSummary = RowSummary<Status>;

}  // namespace ddesem
