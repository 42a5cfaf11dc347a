// A whole sweep of simulations, from the run file to the results file.
#pragma once

#include <mpi.h>

#include "ddesem/detail/input/simulation_file.hpp"
#include "ddesem/detail/results/row_summary.hpp"
#include "ddesem/detail/results/series_table.hpp"
#include "ddesem/detail/run/run.hpp"

namespace ddesem {

struct SeriesSummary {
  bool stopped = false;           ///< On request, with work left.
  RowSummary<SeriesStatus> runs;  ///< On rank 0 alone.
};

/// Lays out the file and integrates the pending runs, each on one rank. Collective, and throws as
/// `run_sweep` does.
SeriesSummary simulate_sweep(MPI_Comm comm, const SimulationFile& file, const RunOptions& options,
                             const RunObserver& observer = {});

}  // namespace ddesem
