// The tables /equilibrium_curves, /equilibria, /equilibrium_branch and /equilibrium_bifurcations.
#pragma once

#include <cstdint>
#include <vector>

#include "column_writer.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// A curve, where it stands in the tables, and the parameters of the row that is being written.
struct EquilibriumCurveRow {
  const EquilibriumBranch& curve;
  std::int64_t family = 0;
  std::int64_t id = 0;
  std::int64_t parent_id = -1;
  std::vector<double> parameters;
};

/// As with a TableWriter, all families are added twice: before `create` and after it.
class EquilibriumTables {
 public:
  explicit EquilibriumTables(const Study& study);

  void add(const Family& family);
  void create(hid_t file);
  void finish();

 private:
  void add_rows(EquilibriumCurveRow row);

  const Study& study_;
  TableWriter<EquilibriumCurveRow> curves_;
  TableWriter<EquilibriumCurveRow, EquilibriumCrossing> crossings_;
  TableWriter<EquilibriumCurveRow, EquilibriumPoint> points_;
  TableWriter<EquilibriumCurveRow, EquilibriumBifurcation> bifurcations_;
  std::int64_t first_id_ = 0;  ///< Of the next family's curves.
};

}  // namespace ddesem
