// The cases of a sweep, in the order of the results file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// The share of a sweep that one job of an array computes. `index` runs from 1 to `count`.
struct Shard {
  int index = 1;
  int count = 1;

  bool operator==(const Shard&) const = default;
};

/// All that a rank needs to solve one case and to write its row, besides the study and the family.
struct Case {
  std::int64_t row = 0;     ///< In this shard.
  std::int64_t number = 0;  ///< In the whole sweep.
  std::int64_t family = 0;
  Crossing crossing;
  int choice = 0;  ///< Which of the study's combinations of L and m, with m running faster.
  int intervals = 0;
  int degree = 0;
  std::int64_t first_point = 0;     ///< The sum of `points()` over all earlier rows.
  std::int64_t first_interval = 0;  ///< The same for `intervals`.
  std::int64_t branch_id = -1;      ///< Among the branches of all families; -1 if none met it.

  std::int64_t points() const { return std::int64_t{intervals} * degree + 1; }
};

/// The crossings that become cases: a family without a branch has an unmet one for each value.
std::vector<Crossing> crossings_to_solve(const Study& study, const Family& family);

/// The combinations of L and m; 1 if a tolerance chooses the mesh.
std::size_t count_mesh_choices(const Study& study);

/// The mesh of one such combination, for a study whose meshes are not planned.
Mesh chosen_mesh(const Study& study, const Crossing& crossing, int choice);

/// The work of a case relative to others, in no particular unit.
double case_cost(const Case& item);

/// Takes 32 bytes for each case of the shard. Only the dispatching rank needs one.
class Grid {
 public:
  struct Target {
    std::int64_t family = 0;
    Crossing crossing;
    std::int64_t branch_id = -1;  ///< As in a Case.
  };

  /// `targets` are the crossings of all families in turn. The shards get nearly equal costs. If the
  /// study's meshes are planned, each row has L = m = 1 until it is resized.
  Grid(const Study& study, std::vector<Target> targets, Shard shard);

  std::size_t size() const { return rows_.size(); }
  std::int64_t total_cases() const { return total_cases_; }
  Case at(std::size_t row) const;

  /// Rows are resized in ascending order, and all of them.
  void resize(std::size_t row, int intervals, int degree);

  std::int64_t points() const { return sums_before(size()).first; }
  std::int64_t intervals() const { return sums_before(size()).second; }

 private:
  struct Row {
    std::int64_t number = 0;
    int intervals = 1;
    int degree = 1;
    std::int64_t first_point = 0;
    std::int64_t first_interval = 0;
  };

  void keep_share(Shard shard);
  /// Of points and of intervals.
  std::pair<std::int64_t, std::int64_t> sums_before(std::size_t row) const;

  std::vector<Target> targets_;
  std::vector<Row> rows_;
  std::int64_t total_cases_ = 0;
};

}  // namespace ddesem
