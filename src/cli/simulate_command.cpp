#include "simulate_command.hpp"

#include <string>

#include "ddesem/detail/cli/allocator.hpp"
#include "ddesem/detail/run/series_run.hpp"
#include "job_steps.hpp"
#include "row_report.hpp"

namespace ddesem {
namespace {

// For a sweep that ran to its end. A solution that grows without bound is an answer too.
int judge_runs(const CommandLine& line, const RowSummary<SeriesStatus>& runs, Console& console) {
  if (runs.count(SeriesStatus::pending) > 0) {
    console.complain(pending_complaint(runs, "run"));
    return exit_failed;
  }
  if (runs.rows > 0 && runs.count(SeriesStatus::failed) == runs.rows) {
    console.complain((runs.rows > 1 ? "every run failed: " : "the run failed: ") +
                     runs.groups().front().message);
    return exit_failed;
  }
  const std::int64_t incomplete = runs.rows - runs.count(SeriesStatus::complete);
  if (!line.strict || incomplete == 0) return exit_finished;
  console.complain(std::to_string(incomplete) + " of " + counted(runs.rows, "run") +
                   " did not reach the last time, and --strict was given");
  return exit_not_converged;
}

}  // namespace

int simulate_and_report(const CommandLine& line, const std::shared_ptr<const Model>& model,
                        Console& console, Stopper& stopper, const Stopwatch& clock) {
  const std::string bytes = share_run_file_bytes(MPI_COMM_WORLD, line.run_file);
  SimulationFile file;
  mpi::together(MPI_COMM_WORLD,
                [&] { file = parse_simulation_file(bytes, line.run_file, line.overrides, model); });
  begin_job(line, file.run, console);
  if (line.options.ranks_per_case > 1) {
    console.warn("--ranks-per-case has no effect on a simulation: each rank takes runs of its own");
  }
  prepare_allocator(0);
  const SeriesSummary summary = simulate_sweep(MPI_COMM_WORLD, file, line.options,
                                               observer_for(file.run.study, console, stopper));
  stopper.disarm();

  warn_of_unused_petsc_options(line, summary.runs.tried > 0, console);
  if (!summary.stopped || summary.runs.rows > 0) {
    console.say(row_report(summary.runs, series_status_names, "run") +
                line.options.output.string() + ": " + counted(summary.runs.tried, "run") +
                " computed" + effort_text(clock.seconds()));
  }
  if (summary.stopped) stopper.announce();
  return summary.stopped ? exit_stopped : judge_runs(line, summary.runs, console);
}

}  // namespace ddesem
