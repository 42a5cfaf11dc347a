// A whole sweep, from the study to the results file.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/orbits/trace_observer.hpp"
#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/results/output.hpp"
#include "ddesem/detail/results/summary.hpp"
#include "ddesem/detail/study/grid.hpp"

namespace ddesem {

struct RunOptions {
  std::filesystem::path output;
  IfExists if_exists = IfExists::refuse;
  int ranks_per_case = 1;
  Shard shard;
  std::string command_line;  ///< For the file's attribute.
};

/// How far the tracing of one family has got.
struct TraceStatus {
  std::size_t family = 0;
  TraceReport::Stage stage = TraceReport::Stage::searching_hopf;
  BranchOrigin origin = BranchOrigin::hopf;
  std::optional<double> start{};  ///< The continued parameter where the branch starts.
  std::optional<double> value{};  ///< The continued parameter at present.
  std::optional<double> period{};
  double seconds = 0;      ///< That it has been under way in this job.
  bool is_kept = true;     ///< False once its logbook can take no more.
  bool has_orbits = true;  ///< False in a run for equilibria alone.
};

struct Progress {
  enum class Stage { tracing, planning, checking, solving, checking_runs, simulating };

  Stage stage = Stage::tracing;
  std::size_t done = 0;  ///< Of the families, cases or runs that this job has to do.
  std::size_t total = 0;
  double share = 0;                    ///< Of the estimated work.
  std::optional<TraceStatus> trace{};  ///< While tracing: one of the families under way.
};

/// How the caller follows and steers a run. None of these may throw.
struct RunObserver {
  /// On every rank, often. Once it is true on one, the run saves what is finished and returns.
  std::function<bool()> wants_stop = [] { return false; };
  /// On rank 0, often.
  std::function<void(const Progress&)> progress = [](const Progress&) {};
  /// On rank 0, once all families are known.
  std::function<void(const FamilySummary&)> traced = [](const FamilySummary&) {};
  /// On a rank that has failed while others of its group wait for it. It must end the job.
  mpi::Stranded stranded = [](const std::string&) { MPI_Abort(MPI_COMM_WORLD, 1); };
};

struct RunSummary {
  bool stopped = false;  ///< On request, with work left. The rest is known on rank 0 alone.
  std::size_t reused_families = 0;  ///< From the journal of an earlier job.
  std::size_t reused_meshes = 0;
  FamilySummary families;
  CaseSummary cases;
  std::size_t reused_steps = 0;  ///< Corrections and searches that logbooks have answered.
  std::size_t errands = 0;       ///< That this rank has done for families which others traced.
  bool was_complete = false;     ///< A file without cases was resumed, which leaves nothing to do.
};

/// Only the first rank of `comm` opens the file. Collective; all ranks throw the same.
std::string share_run_file_bytes(MPI_Comm comm, const std::filesystem::path& path);

/// `read_run_file` in the same way.
RunFile share_run_file(MPI_Comm comm, const std::filesystem::path& path,
                       const std::vector<std::string>& overrides = {},
                       const std::shared_ptr<const Model>& model = nullptr);

/// Traces the families, plans the meshes, lays out the file and solves the pending cases.
/// Collective, and needs PETSc initialised. All ranks throw the same: InputError if the options or
/// the output are at fault and nothing was written, otherwise RunError or std::bad_alloc.
RunSummary run_sweep(MPI_Comm comm, const RunFile& run, const RunOptions& options,
                     const RunObserver& observer = {});

/// What can be told before any branch is traced.
struct SweepEstimate {
  double cases = 0;              ///< If every value is met once.
  double file_bytes = 0;         ///< At least, for the cases.
  Mesh largest;                  ///< Of the study's meshes, if they are not planned.
  double equilibria = 0;         ///< If they are stored, and every value is met once.
  double equilibrium_bytes = 0;  ///< What they add to the file, at least.
  double journal_bytes =
      0;  ///< What they take in the journal, at least, until the file is laid out.
};

SweepEstimate estimate_sweep(const Study& study);

}  // namespace ddesem
