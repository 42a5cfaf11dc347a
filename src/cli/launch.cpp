#include "launch.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <initializer_list>
#include <optional>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

std::optional<std::string> first_variable(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name)) return value;
  }
  return std::nullopt;
}

std::string standard_output_of(const std::string& process) {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/" + process + "/fd/1", ignored).string();
}

std::string parent_of(const std::string& process) {
  std::ifstream status("/proc/" + process + "/status");
  std::string word;
  while (status >> word && word != "PPid:") {
  }
  return status >> word ? word : "0";
}

}  // namespace

bool has_launcher() {
  return first_variable({"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"})
      .has_value();
}

// SLURM_PROCID does not count: Slurm also numbers tasks that have nothing to do with each other.
bool is_first_process() {
  return first_variable({"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}).value_or("0") == "0";
}

void require_joined_ranks(int ranks) {
  // mpirun and mpiexec come first, since they start their helpers on other nodes with srun.
  const auto by_mpirun = first_variable({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"});
  const auto by_srun = first_variable({"SLURM_STEP_NUM_TASKS"});
  const std::string started = by_mpirun.value_or(by_srun.value_or("1"));
  // The shell of `srun --pty` is the first task of its step, and may start a process on its own.
  const bool is_in_shell =
      !by_mpirun && first_variable({"SLURM_PTY_PORT"}) && first_variable({"SLURM_PROCID"}) == "0";
  if (ranks > 1 || started == "1" || is_in_shell) return;
  if (started == by_srun) {
    throw InputError("srun started " + started +
                     " tasks, but MPI has not joined them, so each would run the whole sweep; use "
                     "'srun --mpi=pmix' ('srun --mpi=list' shows what there is) or mpirun. For "
                     "tasks that are meant to run apart, unset SLURM_STEP_NUM_TASKS");
  }
  throw InputError("the launcher started " + started +
                   " processes, but MPI has not joined them, so each would run the whole sweep; "
                   "use the mpirun of the MPI that 'ddesem --version' names");
}

std::string launcher_prefix() {
  if (const auto size = first_variable({"OMPI_COMM_WORLD_SIZE"})) return "mpirun -n " + *size + " ";
  if (const auto size = first_variable({"SLURM_STEP_NUM_TASKS"})) {
    return (first_variable({"PMIX_RANK"}) ? "srun --mpi=pmix -n " : "srun -n ") + *size + " ";
  }
  if (const auto size = first_variable({"PMI_SIZE"})) return "mpiexec -n " + *size + " ";
  return "";
}

double launcher_exit_seconds() {
  return first_variable({"OMPI_COMM_WORLD_SIZE"}) ? 2 : 0;
}

// mpirun gives each rank a terminal of its own, even when it writes to a file itself. So it is the
// output of the nearest ancestor with another one that counts.
bool is_output_a_terminal() {
  if (isatty(STDOUT_FILENO) == 0 || first_variable({"TERM"}) == "dumb") return false;
  if (!first_variable({"OMPI_COMM_WORLD_SIZE"})) return true;
  const std::string own = standard_output_of("self");
  std::string output = own;
  for (std::string process = "self"; !own.empty() && output == own;) {
    process = parent_of(process);
    output = standard_output_of(process);
  }
  return output.starts_with("/dev/pts/") || output.starts_with("/dev/tty");
}

// OpenBLAS makes the same call before a fork, and starts its threads again if it needs them.
void end_idle_blas_threads() {
  using Call = int (*)();
  const auto count = reinterpret_cast<Call>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  const auto end = reinterpret_cast<Call>(dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"));
  if (count != nullptr && end != nullptr && count() == 1) end();
}

}  // namespace ddesem
