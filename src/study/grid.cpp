#include "ddesem/detail/study/grid.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

#include "ddesem/detail/study/case_solver.hpp"

namespace ddesem {

std::vector<Crossing> crossings_to_solve(const Study& study, const Family& family) {
  if (!family.crossings.empty()) return family.crossings;
  const Axis* axis = continued_axis(study);
  std::vector<Crossing> unmet(axis != nullptr ? axis->values.size() : 1);
  for (std::size_t i = 0; i < unmet.size(); ++i) unmet[i].value = static_cast<int>(i);
  return unmet;
}

std::size_t count_mesh_choices(const Study& study) {
  return study.mesh.is_planned() ? 1 : study.mesh.intervals.size() * study.mesh.degrees.size();
}

Mesh chosen_mesh(const Study& study, const Crossing& crossing, int choice) {
  const std::vector<int>& degrees = study.mesh.degrees;
  return requested_mesh(study, crossing, study.mesh.intervals[choice / degrees.size()],
                        degrees[choice % degrees.size()]);
}

// Each of the L m rows of the Jacobian has a few times m entries. The constant stands for what
// every case pays, above all Err on its fixed grid.
double case_cost(const Case& item) {
  return item.crossing.met ? 1000 + static_cast<double>(item.points()) * (item.degree + 4) : 10;
}

Grid::Grid(const Study& study, std::vector<Target> targets, Shard shard)
    : targets_(std::move(targets)),
      rows_(targets_.size() * count_mesh_choices(study)),
      total_cases_(static_cast<std::int64_t>(rows_.size())) {
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    rows_[row].number = static_cast<std::int64_t>(row);
    const Case item = at(row);
    const Mesh mesh =
        study.mesh.is_planned() ? Mesh() : chosen_mesh(study, item.crossing, item.choice);
    resize(row, mesh.intervals, mesh.degree);
  }
  if (shard.count > 1) keep_share(shard);
}

// Longest processing time first: each case in turn goes to the shard with the least work so far.
// The costs are whole numbers, so every job of an array finds the same sums.
void Grid::keep_share(Shard shard) {
  std::vector<std::pair<double, std::size_t>> by_cost;
  by_cost.reserve(size());
  for (std::size_t row = 0; row < size(); ++row) by_cost.emplace_back(-case_cost(at(row)), row);
  std::ranges::sort(by_cost);

  using Load = std::pair<double, int>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int i = 1; i <= std::min<std::int64_t>(shard.count, total_cases_); ++i) loads.emplace(0, i);
  std::vector<Row> kept;
  for (const auto& [negative_cost, row] : by_cost) {
    const auto [load, index] = loads.top();
    loads.pop();
    loads.emplace(load - negative_cost, index);
    if (index == shard.index) kept.push_back(rows_[row]);
  }
  std::ranges::sort(kept, {}, &Row::number);
  rows_ = std::move(kept);
  for (std::size_t row = 0; row < size(); ++row)
    resize(row, rows_[row].intervals, rows_[row].degree);
}

Case Grid::at(std::size_t row) const {
  const Row& entry = rows_[row];
  const Target& target = targets_[entry.number % targets_.size()];
  return {.row = static_cast<std::int64_t>(row),
          .number = entry.number,
          .family = target.family,
          .crossing = target.crossing,
          .choice = static_cast<int>(entry.number / targets_.size()),
          .intervals = entry.intervals,
          .degree = entry.degree,
          .first_point = entry.first_point,
          .first_interval = entry.first_interval,
          .branch_id = target.branch_id};
}

void Grid::resize(std::size_t row, int intervals, int degree) {
  const auto [point, interval] = sums_before(row);
  rows_[row] = {rows_[row].number, intervals, degree, point, interval};
}

std::pair<std::int64_t, std::int64_t> Grid::sums_before(std::size_t row) const {
  if (row == 0) return {0, 0};
  const Case last = at(row - 1);
  return {last.first_point + last.points(), last.first_interval + last.intervals};
}

}  // namespace ddesem
