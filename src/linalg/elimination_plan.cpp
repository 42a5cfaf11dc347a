#include "ddesem/detail/linalg/elimination_plan.hpp"

#include <algorithm>
#include <deque>
#include <iterator>
#include <numeric>
#include <set>
#include <utility>

namespace ddesem {
namespace {

// A planned product costs about as much as this many in LAPACK. So the core begins where a step
// would change more than one in so many of the entries that are left.
constexpr std::size_t dense_advantage = 12;
// A call of LAPACK costs about as much as this many planned products.
constexpr std::size_t least_core_products = 16;
// A search for a Hopf point alternates between two patterns, and has others at special points.
constexpr std::size_t plans_kept = 4;

// The entries off the diagonal in the column and in the row of one variable, ascending.
struct Cross {
  std::vector<int> below, beside;

  std::size_t products() const { return below.size() * beside.size(); }
};

std::vector<Cross> crosses_of(int size, std::span<const MatrixPosition> positions) {
  std::vector<Cross> crosses(size);
  for (const auto [row, column] : positions) {
    if (row == column) continue;
    crosses[row].beside.push_back(column);
    crosses[column].below.push_back(row);
  }
  for (Cross& cross : crosses) {
    for (std::vector<int>* list : {&cross.below, &cross.beside}) {
      std::ranges::sort(*list);
      list->erase(std::unique(list->begin(), list->end()), list->end());
    }
  }
  return crosses;
}

// Chooses the steps and the core. The cross of a step is left as the step finds it.
void choose_steps(std::vector<Cross>& crosses, std::span<const int> held, EliminationPlan& plan) {
  std::set<std::pair<std::size_t, int>> queue;
  for (int k = 0; k < crosses.size(); ++k) queue.emplace(crosses[k].products(), k);
  for (const int k : held) queue.erase({crosses[k].products(), k});
  std::vector<int> merged;
  while (!queue.empty()) {
    const auto [products, pivot] = *queue.begin();
    if (products > least_core_products && dense_advantage * products > queue.size() * queue.size())
      break;
    queue.erase(queue.begin());
    const Cross& cross = crosses[pivot];
    plan.steps.push_back(
        {pivot, static_cast<int>(cross.below.size()), static_cast<int>(cross.beside.size())});
    const auto fill = [&, gone = pivot](int k, std::vector<int> Cross::*side) {
      auto entry = queue.extract({crosses[k].products(), k});
      merged.clear();
      std::ranges::set_union(crosses[k].*side, cross.*side, std::back_inserter(merged));
      std::erase_if(merged, [&](int other) { return other == gone || other == k; });
      crosses[k].*side = merged;
      if (entry.empty()) return;
      entry.value().first = crosses[k].products();
      queue.insert(std::move(entry));
    };
    for (const int k : cross.below) fill(k, &Cross::beside);
    for (const int k : cross.beside) fill(k, &Cross::below);
  }
  plan.core.assign(held.begin(), held.end());
  for (const auto& entry : queue) plan.core.push_back(entry.second);
  std::ranges::sort(plan.core);
}

}  // namespace

EliminationPlan plan_elimination_without(std::span<const int> held, int size,
                                         std::span<const MatrixPosition> positions) {
  EliminationPlan plan;
  std::vector<Cross> crosses = crosses_of(size, positions);
  choose_steps(crosses, held, plan);
  const int steps = static_cast<int>(plan.steps.size());
  std::vector<int> turn(size);
  std::vector<std::size_t> starts(size);
  for (int s = 0; s < steps; ++s) {
    const int k = plan.steps[s].variable;
    turn[k] = s;
    starts[k] = plan.variables.size();
    plan.variables.push_back(k);
    std::ranges::copy(crosses[k].below, std::back_inserter(plan.variables));
    std::ranges::copy(crosses[k].beside, std::back_inserter(plan.variables));
  }
  plan.core_start = plan.variables.size();
  for (int i = 0; i < plan.core.size(); ++i) turn[plan.core[i]] = steps + i;

  // An entry belongs to whichever of its row and its column is eliminated first.
  const auto slot = [&](int row, int column) -> std::size_t {
    if (std::min(turn[row], turn[column]) >= steps) {
      return plan.core_start + (turn[row] - steps) + (turn[column] - steps) * plan.core.size();
    }
    const auto place = [](const std::vector<int>& list, int k) {
      return std::ranges::lower_bound(list, k) - list.begin();
    };
    if (row == column) return starts[row];
    if (turn[column] < turn[row]) return starts[column] + 1 + place(crosses[column].below, row);
    return starts[row] + 1 + crosses[row].below.size() + place(crosses[row].beside, column);
  };
  for (const auto [row, column] : positions) {
    plan.slots.push_back(static_cast<int>(slot(row, column)));
  }
  for (const EliminationPlan::Step& step : plan.steps) {
    for (const int column : crosses[step.variable].beside) {
      for (const int row : crosses[step.variable].below) {
        plan.updates.push_back(static_cast<int>(slot(row, column)));
      }
    }
  }
  return plan;
}

std::shared_ptr<const EliminationPlan> plan_elimination(int size,
                                                        std::span<const MatrixPosition> positions) {
  struct Kept {
    int size;
    std::vector<MatrixPosition> positions;
    std::shared_ptr<const EliminationPlan> plan;
  };
  thread_local std::deque<Kept> latest;
  for (const Kept& kept : latest) {
    if (kept.size == size && std::ranges::equal(kept.positions, positions)) return kept.plan;
  }
  if (latest.size() == plans_kept) latest.pop_back();
  latest.push_front(
      {size,
       {positions.begin(), positions.end()},
       std::make_shared<EliminationPlan>(plan_elimination_without({}, size, positions))});
  return latest.front().plan;
}

}  // namespace ddesem
