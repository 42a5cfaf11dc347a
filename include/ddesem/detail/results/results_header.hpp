// The root attributes of a results file, and whether saved work belongs to a run.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/study/grid.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// What two jobs must have in common for one to go on with the other's work.
struct Identity {
  std::string settings;  ///< One "key = value" on each line.
  Shard shard;
  std::set<std::string> may_be_absent{};  ///< The keys that have `Setting::may_be_absent`.

  static Identity of(const RunFile& run, Shard shard);
};

/// The ways in which `now` differs from `saved`, on a few indented lines; nothing if it does not.
std::optional<std::string> difference(const Identity& saved, const Identity& now);

void write_header(hid_t file, const RunFile& run, Shard shard, std::int64_t total_cases,
                  const std::string& command_line);

/// For saved work that only a later release can go on with; `sign` says how that shows.
InputError later_format_error(const std::filesystem::path& path, const std::string& sign);

/// Throws InputError unless this is a results file that this release can resume.
Identity read_identity(const std::filesystem::path& path);

struct Versions {
  std::string ddesem, petsc, mpi, hdf5;
};

/// Needs nothing initialised.
Versions versions();

}  // namespace ddesem
