#include "job_steps.hpp"

#include <algorithm>
#include <filesystem>
#include <utility>
#include <vector>

#include "ddesem/detail/parallel/petsc.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "reports.hpp"

namespace ddesem {
namespace {

// Collective. An option counts as used if it was on any rank.
std::vector<std::string> unused_petsc_options(const std::vector<std::string>& words) {
  // PETSc looks at these only when it ends.
  const std::vector<std::string> late{"-options_left", "-options_view", "-citations",
                                      "-objects_dump", "-mpidump",      "-get_total_flops",
                                      "-log_all",      "-log"};
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  DDESEM_PETSC(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::vector<std::string> left(count);
  std::transform(names, names + count, left.begin(),
                 [](const char* name) { return lower_case(name).insert(0, 1, '-'); });
  DDESEM_PETSC(PetscOptionsLeftRestore(nullptr, &count, &names, &values));

  std::vector<std::string> unused;
  for (const std::string& word : words) {
    const bool is_left =
        std::ranges::count(left, lower_case(word)) > 0 && std::ranges::count(late, word) == 0;
    if (!mpi::any(MPI_COMM_WORLD, !is_left)) unused.push_back(word);
  }
  return unused;
}

}  // namespace

void begin_job(const CommandLine& line, const RunFile& run, Console& console) {
  mpi::on_root(MPI_COMM_WORLD, [&] {
    std::error_code ignored;
    if (!std::filesystem::equivalent(line.run_file, line.options.output, ignored)) return;
    throw InputError(Location{line.options.output.string()},
                     "is the run file; choose another output with -o");
  });
  for (const std::string& warning : run.warnings) console.warn(warning);
  if (line.strict && !run.study.branch.orbits) {
    console.warn("--strict has no effect with orbits = no, since there are no cases");
  }
}

RunObserver observer_for(const Study& study, Console& console, Stopper& stopper) {
  const std::optional<int> continued = study.start.parameter;
  const std::string parameter = continued ? study.model->signature().parameters[*continued] : "";
  RunObserver observer;
  observer.wants_stop = [&] { return stopper.wants_stop(); };
  observer.progress = [&, parameter, has_warned = false](const Progress& progress) mutable {
    if (progress.trace && !progress.trace->is_kept && !std::exchange(has_warned, true)) {
      console.warn(
          "the logbook of family " + std::to_string(progress.trace->family) +
          " is full or cannot be written; if the run is stopped, its tracing from here on is lost");
    }
    stopper.see(progress);
    console.show(progress, parameter);
  };
  observer.traced = [&](const FamilySummary& families) {
    console.say(start_report(study, families));
  };
  observer.stranded = [](const std::string& cause) {
    Console(true, true)
        .complain(cause + "; the job ends, and --resume goes on from the saved cases");
    MPI_Abort(MPI_COMM_WORLD, exit_failed);
  };
  return observer;
}

void warn_of_unused_petsc_options(const CommandLine& line, bool has_worked, Console& console) {
  const std::vector<std::string> unused = unused_petsc_options(line.petsc_options);
  if (!unused.empty() && has_worked) {
    console.warn("PETSc never used " + join(unused) + "; is that the right spelling and solver?");
  }
}

std::string effort_text(double seconds) {
  return " in " + duration_text(seconds) + " on " + counted(mpi::size(MPI_COMM_WORLD), "rank") +
         "\n";
}

}  // namespace ddesem
