#include "open_mpi.hpp"

#include <dlfcn.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "ddesem/detail/support/text.hpp"
#include "launch.hpp"

// Open MPI lets the environment win over its files of parameters, so a default can be given only
// after a look at them. MPI_T would tell their values, but it loads every driver to do so.

namespace ddesem {
namespace {

using McaParameters = std::map<std::string, std::string>;

std::string mca_variable(const std::string& name) {
  return "OMPI_MCA_" + name;
}

const char* mca_in_environment(const std::string& name) {
  return std::getenv(mca_variable(name).c_str());
}

bool is_on_disk(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

// Of two lines for one name, the later counts.
McaParameters read_mca_file(const std::filesystem::path& path) {
  McaParameters parameters;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const std::string_view text = trim(line);
    const std::size_t equals = text.find('=');
    if (text.starts_with('#') || equals == std::string_view::npos) continue;
    parameters[std::string(trim(text.substr(0, equals)))] = trim(text.substr(equals + 1));
  }
  return parameters;
}

// Every installation has this file: beside its library, or in /etc if it is a system's package.
std::optional<std::filesystem::path> site_mca_file() {
  std::vector<std::filesystem::path> folders;
  Dl_info library{};
  utsname system{};
  if (const char* given = std::getenv("OPAL_SYSCONFDIR")) {
    folders.emplace_back(given);
  } else if (dladdr(dlsym(RTLD_DEFAULT, "PMPI_Init"), &library) != 0 && uname(&system) == 0) {
    std::error_code ignored;
    const std::filesystem::path file = std::filesystem::canonical(library.dli_fname, ignored);
    folders.push_back(file.parent_path().parent_path() / "etc");
    if (file.string().starts_with("/usr/lib")) {
      folders.emplace_back("/etc/openmpi");
      folders.emplace_back(std::string("/etc/openmpi-") + system.machine);
    }
  }
  for (const std::filesystem::path& folder : folders) {
    if (auto file = folder / "openmpi-mca-params.conf"; is_on_disk(file)) return file;
  }
  return std::nullopt;
}

// Nothing if the site's file cannot be found, or if files of another kind have a part in it: those
// of mpirun's --tune and --am, or the one whose values may not be changed.
std::optional<McaParameters> parameters_in_mca_files() {
  constexpr std::array other_files{"mca_base_envar_file_prefix", "mca_base_param_file_prefix",
                                   "mca_base_override_param_file", "mca_param_files"};
  const std::optional<std::filesystem::path> site = site_mca_file();
  if (!site || std::ranges::any_of(other_files, mca_in_environment) ||
      is_on_disk(site->parent_path() / "openmpi-mca-params-override.conf")) {
    return std::nullopt;
  }
  // Of two files, the earlier counts.
  McaParameters parameters;
  if (const char* given = mca_in_environment("mca_base_param_files")) {
    std::istringstream list(given);
    for (std::string file; std::getline(list, file, ',');) parameters.merge(read_mca_file(file));
    return parameters;
  }
  if (const char* home = std::getenv("HOME")) {
    parameters = read_mca_file(std::filesystem::path(home) / ".openmpi/mca-params.conf");
  }
  parameters.merge(read_mca_file(*site));
  return parameters;
}

void set_mca_default(const std::string& name, const char* value, const McaParameters& chosen = {}) {
  if (!chosen.contains(name)) setenv(mca_variable(name).c_str(), value, 0);
}

// Open MPI's own I/O names a semaphore after the file's base name, which a job that was killed or
// writes to another folder can be holding. ROMIO has none, and where there is no ROMIO a lock file
// does in its place. These are priorities, so a list of components still decides what may be used.
void avoid_io_semaphore(const McaParameters& chosen) {
  set_mca_default("io_ompio_priority", "1", chosen);
  set_mca_default("sharedfp_sm_priority", "2", chosen);
}

bool has_psm_adapter() {
  std::error_code ignored;
  return std::ranges::any_of(std::filesystem::directory_iterator("/dev", ignored),
                             [](const std::filesystem::directory_entry& device) {
                               const std::string name = device.path().filename().string();
                               return name.starts_with("hfi1") || name.starts_with("ipath");
                             });
}

// The drivers for Omni-Path and TrueScale take 0.2 s to load, and without their adapter they then
// withdraw. So adding them to those that are left out does not change which one Open MPI takes.
void skip_absent_adapters(McaParameters chosen) {
  const char* given = mca_in_environment("mtl");
  const std::string list = given != nullptr ? given : chosen["mtl"];
  const bool leaves_out =
      list.starts_with('^') && list.find_first_of(" \t#\"") == std::string::npos;
  if (!(list.empty() || leaves_out) || has_psm_adapter()) return;
  setenv("OMPI_MCA_mtl", ((leaves_out ? list + "," : "^") + "psm,psm2").c_str(), 1);
}

// It needs no network, which takes 0.2 s to find, and no daemon, which takes 0.1 s to start.
void prepare_lone_process() {
  if (mca_in_environment("mtl") == nullptr) set_mca_default("pml", "ob1");
  set_mca_default("btl", "self");
  set_mca_default("ess_singleton_isolated", "1");
  set_mca_default("orte_create_session_dirs", "0");  // All lone processes would share one.
  set_mca_default("sharedfp", "^sm");                // It complains that there is no such folder.
  setenv("HWLOC_PLUGINS_PATH", "/dev/null", 0);
  setenv("HWLOC_COMPONENTS", "-linuxio", 0);
}

}  // namespace

void prepare_open_mpi() {
  if (!has_launcher()) {
    avoid_io_semaphore({});
    prepare_lone_process();
  } else if (const std::optional<McaParameters> chosen = parameters_in_mca_files()) {
    avoid_io_semaphore(*chosen);
    skip_absent_adapters(*chosen);
  }
}

}  // namespace ddesem
