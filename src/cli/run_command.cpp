#include "run_command.hpp"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <new>
#include <utility>

#include "ddesem/detail/cli/allocator.hpp"
#include "ddesem/detail/parallel/petsc.hpp"
#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/support/hdf5.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "job_steps.hpp"
#include "launch.hpp"
#include "open_mpi.hpp"
#include "reports.hpp"
#include "row_report.hpp"
#include "simulate_command.hpp"
#include "stopper.hpp"

namespace ddesem {
namespace {

// For a sweep that ran to its end.
int judge(const CommandLine& line, const Study& study, const RunSummary& summary,
          Console& console) {
  if (!study.branch.orbits) return exit_finished;
  const CaseSummary& cases = summary.cases;
  const std::vector<CaseSummary::Group> groups = cases.groups();
  if (cases.count(Status::pending) > 0) {
    console.complain(pending_complaint(cases, "case"));
    return exit_failed;
  }
  // It is no fault of a shard if it was dealt nothing that could converge.
  const bool has_nothing_to_solve =
      line.options.shard.count > 1 && cases.count(Status::no_orbit) == cases.rows;
  const std::int64_t converged = cases.count(Status::converged);
  if (converged + cases.count(Status::inaccurate) == 0 && !has_nothing_to_solve &&
      !summary.families.equilibria.has_any()) {
    console.complain("no case converged" + (groups.empty() ? "" : ": " + groups.front().message));
    return exit_failed;
  }
  if (!line.strict || converged == cases.rows) return exit_finished;
  console.complain(std::to_string(cases.rows - converged) + " of " + counted(cases.rows, "case") +
                   " did not converge, and --strict was given");
  return exit_not_converged;
}

// The end of the summary: what the file holds, and what this job has added to it.
std::string closing_report(const Study& study, const RunSummary& summary, const std::string& output,
                           double seconds) {
  if (summary.was_complete) return output + ": finished already\n";
  if (summary.stopped && summary.cases.rows == 0) return "";
  const std::string effort = effort_text(seconds);
  std::string text;
  if (!summary.stopped) {
    text = equilibrium_report(study, summary.families.equilibria) +
           branch_report(study, summary.families);
  }
  if (!study.branch.orbits) {
    return text + output + ": " + equilibria_counted(summary.families.equilibria.count) +
           " stored" + effort;
  }
  return text + row_report(summary.cases, status_names, "case") + output + ": " +
         counted(summary.cases.tried, "case") + " computed" + effort;
}

int sweep_and_report(const CommandLine& line, const std::shared_ptr<const Model>& model,
                     Console& console, Stopper& stopper, const Stopwatch& clock) {
  const RunFile run = share_run_file(MPI_COMM_WORLD, line.run_file, line.overrides, model);
  begin_job(line, run, console);
  // The solvers of a trace, of planning and of a case together, on the meshes of a smooth orbit.
  constexpr double bytes_per_variable = 6e5;
  prepare_allocator(std::max(case_memory(run.study, estimate_sweep(run.study).largest,
                                         std::max(line.options.ranks_per_case, 1)),
                             bytes_per_variable * run.study.model->size()));
  const RunSummary summary =
      run_sweep(MPI_COMM_WORLD, run, line.options, observer_for(run.study, console, stopper));
  stopper.disarm();

  warn_of_unused_petsc_options(line, summary.cases.tried > 0, console);
  if (summary.reused_families > 0) {
    const std::string meshes = " and " + std::to_string(summary.reused_meshes) + " of the meshes";
    console.say(
        "taken from the journal of an earlier job: " + std::to_string(summary.reused_families) +
        " of the families" + (run.study.branch.orbits ? meshes : "") + "\n");
  }
  if (summary.reused_steps > 0) {
    console.say("taken from the logbooks of an earlier job: " +
                counted(summary.reused_steps, "step") + " of the tracing\n");
  }
  console.say(closing_report(run.study, summary, line.options.output.string(), clock.seconds()));
  if (summary.stopped) stopper.announce();
  return summary.stopped ? exit_stopped : judge(line, run.study, summary, console);
}

// Collective.
std::vector<int> processes_on_this_node() {
  const mpi::Comm node = mpi::Comm::node(MPI_COMM_WORLD);
  const int own = getpid();
  std::vector<int> processes(mpi::size(node));
  MPI_Allgather(&own, 1, MPI_INT, processes.data(), 1, MPI_INT, node);
  return processes;
}

// Those on other nodes cannot be seen, and get a second.
void wait_for_other_ranks(const std::vector<int>& neighbours, bool spans_nodes) {
  const auto is_alive = [](int process) {
    return process != getpid() && std::filesystem::exists("/proc/" + std::to_string(process));
  };
  const Stopwatch waited;
  for (mpi::Backoff backoff; waited.seconds() < 1; backoff.pause()) {
    if (!spans_nodes && std::ranges::none_of(neighbours, is_alive)) return;
  }
}

}  // namespace

int report_errors(Console& console, const std::function<int()>& step) {
  try {
    return step();
  } catch (const InputError& error) {
    console.complain(error.what());
    return exit_bad_input;
  } catch (const std::bad_alloc&) {
    console.complain("out of memory");
  } catch (const std::exception& error) {
    console.complain(error.what());
  }
  return exit_failed;
}

int run_command(const CommandLine& line, const std::vector<std::string>& words,
                const std::shared_ptr<const Model>& model) {
  const Stopwatch clock;
  catch_stop_signals();
  prepare_open_mpi();
  hdf5::initialize();
  int status = exit_finished;
  bool is_root = true;
  std::vector<int> neighbours;
  bool spans_nodes = false;
  {
    const Runtime runtime(line.petsc_options);
    require_joined_ranks(mpi::size(MPI_COMM_WORLD));
    end_idle_blas_threads();
    catch_stop_signals();  // Some MPI libraries put in handlers of their own.
    is_root = mpi::rank(MPI_COMM_WORLD) == 0;
    neighbours = processes_on_this_node();
    spans_nodes = std::ssize(neighbours) < mpi::size(MPI_COMM_WORLD);

    Console console(is_root, line.quiet);
    Stopper stopper(console, clock, line.time_limit, launcher_prefix() + resume_command(words));
    const auto job =
        line.command == CommandLine::Command::simulate ? simulate_and_report : sweep_and_report;
    status = report_errors(console, [&] { return job(line, model, console, stopper, clock); });
  }
  // A launcher that sees one rank fail kills those that are left, and srun then reports that signal
  // instead. So only rank 0 gives the status, and it goes last.
  if (!is_root) return exit_finished;
  if (status != exit_finished) wait_for_other_ranks(neighbours, spans_nodes);
  return status;
}

}  // namespace ddesem
