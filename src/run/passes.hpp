// The four farmed passes of a run. Each is collective, and returns false if it stopped early.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "ddesem/detail/parallel/farm.hpp"
#include "ddesem/detail/results/results_file.hpp"
#include "ddesem/detail/run/run.hpp"
#include "early_results.hpp"

namespace ddesem {

/// What the passes share.
struct RunState {
  MPI_Comm comm;
  const Study& study;
  const RunObserver& observer;

  // On rank 0 alone.
  Journal* journal = nullptr;      ///< Until the file is laid out.
  std::vector<Extent> families{};  ///< In the journal, and later in the results file.
  std::unique_ptr<Grid> grid{};
  std::vector<std::int64_t> pending{};  ///< Rows of the grid.
  RunSummary summary{};
  EarlyResults early{};
  std::vector<double> traced_lengths{};  ///< Of each family, as the grid was made from it.
};

/// Of all its branches. The last digits tell two traces of one family apart.
double traced_length(const Family& family);

/// Puts the shard's families that it lacks into the journal. One that has a logbook goes on from
/// it.
bool trace_families(RunState& state, Farm& farm, Shard shard);

/// Puts the meshes that it lacks into the journal, and resizes the grid. If each case is for one
/// rank, it also finishes small cases, for `solve_cases` to write.
bool plan_meshes(RunState& state, Farm& farm, int ranks_per_case);

/// Adds the rows that are finished and whole to the summary, and leaves the others in `pending`.
bool check_cases(RunState& state, Farm& farm, ResultsFile& file);

bool solve_cases(RunState& state, Farm& farm, ResultsFile& file);

}  // namespace ddesem
