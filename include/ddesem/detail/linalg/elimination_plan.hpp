// Gaussian elimination with diagonal pivots, laid out once for a pattern of entries.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "ddesem/detail/linalg/sparse_factors.hpp"

namespace ddesem {

/// The steps take the sparse part in Markowitz's order, and leave a core that is nearly full. All
/// entries live in one array: for each step its pivot, the entries below it and those beside it,
/// and then the core, column after column.
struct EliminationPlan {
  struct Step {
    int variable = 0;
    int below = 0;
    int beside = 0;
  };

  std::vector<Step> steps;
  std::vector<int> core;       ///< Its variables, ascending.
  std::size_t core_start = 0;  ///< In the array.
  std::vector<int> variables;  ///< Up to the core: the row of an entry below, or else the column.
  std::vector<int> slots;      ///< The place in the array of each given position.
  std::vector<int> updates;    ///< That of each product, by step, entry beside and entry below.

  std::size_t entries() const { return core_start + core.size() * core.size(); }
};

/// Positions may repeat. The `held` variables are left to the core.
EliminationPlan plan_elimination_without(std::span<const int> held, int size,
                                         std::span<const MatrixPosition> positions);

/// The same with none held. The plans of the latest few patterns are kept.
std::shared_ptr<const EliminationPlan> plan_elimination(int size,
                                                        std::span<const MatrixPosition> positions);

}  // namespace ddesem
