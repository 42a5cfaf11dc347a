// Lays out a whole results file with every case pending, so that no metadata changes afterwards.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/results/journal.hpp"
#include "ddesem/detail/results/results_header.hpp"
#include "ddesem/detail/study/grid.hpp"

namespace ddesem {

/// Whether this shard computes the family. Each needs all branches of orbits, to number the cases.
/// Without orbits the families are dealt out in turn, since neighbours cost about the same.
inline bool traces_family(const Study& study, Shard shard, std::size_t family) {
  return study.branch.orbits || static_cast<int>(family % shard.count) + 1 == shard.index;
}

/// Among how many shards the families are divided.
inline int family_shares(const Study& study, Shard shard) {
  return study.branch.orbits ? 1 : shard.count;
}

struct LayoutRequest {
  const RunFile& run;
  Shard shard;
  std::string command_line;
  const Grid& grid;
  const Journal& journal;  ///< With the shard's families, and each row's mesh if it is planned.
  std::function<bool()> wants_stop;
  std::uint32_t crossings_checksum = 0;  ///< Of which crossings there are, in all shards.
};

/// The root attribute that holds it. Release 1.0 wrote none.
inline constexpr const char* crossings_attribute = "crossings_checksum";

/// Writes the file on this process alone, holding one family at a time. Returns false if it
/// stopped before the end. Throws RunError.
bool lay_out(const std::filesystem::path& path, const LayoutRequest& request);

/// The bytes that /equilibria and /equilibrium_branch take for this many rows.
double equilibrium_table_bytes(const Study& study, double equilibria, double points);

/// Where the numbers of a planned case lie in /resume/meshes.
inline Extent planned_mesh_extent(const Case& item) {
  return {item.first_interval + 3 * item.row, item.intervals + 3};
}

/// The mesh that these numbers stand for. Throws RunError if they are none.
Mesh planned_mesh(const std::vector<double>& numbers);

}  // namespace ddesem
