#include "ddesem/detail/support/machine.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <limits>
#include <sstream>

#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

constexpr double no_machine_limit = std::numeric_limits<double>::infinity();

// The number that follows `label` at the start of a line.
double number_in_file(const std::filesystem::path& path, const std::string& label,
                      double otherwise) {
  std::ifstream in(path);
  for (std::string line; std::getline(in, line);) {
    double value = 0;
    if (line.starts_with(label) && std::istringstream(line.substr(label.size())) >> value) {
      return value;
    }
  }
  return otherwise;
}

double resource_limit(decltype(RLIMIT_AS) resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return no_machine_limit;
  return static_cast<double>(limit.rlim_cur);
}

// Slurm and containers set the limit on some group above the process's own.
double control_group_limit() {
  double least = no_machine_limit;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::filesystem::path root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    const char* name = unified ? "memory.max" : "memory.limit_in_bytes";
    std::filesystem::path group = line.substr(line.find('/') + 1);
    for (bool top = false; !top; group = group.parent_path()) {
      top = !group.has_relative_path();
      least = std::min(least, number_in_file(root / group / name, "", no_machine_limit));
    }
  }
  return least;
}

}  // namespace

double available_memory(int sharers) {
  const auto own = [](const char* label) {
    return 1024 * number_in_file("/proc/self/status", label, 0);
  };
  const double machine = 1024 * number_in_file("/proc/meminfo", "MemAvailable:", no_machine_limit);
  return std::max(0.0,
                  std::min({machine / sharers, control_group_limit() / sharers - own("RssAnon:"),
                            resource_limit(RLIMIT_AS) - own("VmSize:"),
                            resource_limit(RLIMIT_DATA) - own("VmData:")}));
}

double available_disk(const std::filesystem::path& folder) {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(folder, error);
  const bool known = !error && space.capacity > 0;
  return std::min(known ? static_cast<double>(space.available) : no_machine_limit,
                  resource_limit(RLIMIT_FSIZE));
}

std::string bytes_to_text(double bytes) {
  constexpr std::array units{" bytes", " kB", " MB", " GB", " TB", " PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return to_text(bytes, 3) + units[unit];
}

}  // namespace ddesem
