#include "launch.hpp"

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <initializer_list>
#include <optional>

namespace ddesem {
namespace {

std::optional<std::string> first_variable(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name)) return value;
  }
  return std::nullopt;
}

std::optional<std::string> launcher_rank() {
  return first_variable({"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"});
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

void set_default(const char* name, const char* value) {
  setenv(name, value, 0);
}

}  // namespace

bool is_first_process() {
  return launcher_rank().value_or("0") == "0";
}

std::string launcher_prefix() {
  if (const auto size = first_variable({"OMPI_COMM_WORLD_SIZE"})) return "mpirun -n " + *size + " ";
  if (const auto size = first_variable({"SLURM_STEP_NUM_TASKS"})) return "srun -n " + *size + " ";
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

void prepare_open_mpi() {
  // Open MPI's own I/O names a semaphore after the file's base name, which a job that was killed
  // or writes to another folder can be holding. ROMIO, which this prefers, has none.
  set_default("OMPI_MCA_io_ompio_priority", "1");

  // Probing for networks takes 0.2 s, and starting a daemon for a lone process 0.1 s.
  const bool is_alone =
      !first_variable({"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"});
  const auto size = first_variable({"OMPI_COMM_WORLD_SIZE"});
  const bool is_on_one_node = size && size == first_variable({"OMPI_COMM_WORLD_LOCAL_SIZE"});
  if ((is_alone || is_on_one_node) && !first_variable({"OMPI_MCA_mtl"}))
    set_default("OMPI_MCA_pml", "ob1");
  if (!is_alone) return;
  set_default("OMPI_MCA_btl", "self");
  set_default("OMPI_MCA_ess_singleton_isolated", "1");
  set_default("OMPI_MCA_orte_create_session_dirs", "0");  // All lone processes would share one.
  set_default("HWLOC_PLUGINS_PATH", "/dev/null");
  set_default("HWLOC_COMPONENTS", "-linuxio");
}

// OpenBLAS makes the same call before a fork, and starts its threads again if it needs them.
void end_idle_blas_threads() {
  using Call = int (*)();
  const auto count = reinterpret_cast<Call>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  const auto end = reinterpret_cast<Call>(dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"));
  if (count != nullptr && end != nullptr && count() == 1) end();
}

}  // namespace ddesem
