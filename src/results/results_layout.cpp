#include "ddesem/detail/results/results_layout.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "column_writer.hpp"
#include "ddesem/detail/results/case_table.hpp"
#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/options_record.hpp"
#include "ddesem/detail/results/whole_messages.hpp"
#include "ddesem/support/error.hpp"
#include "family_tables.hpp"

namespace ddesem {
namespace {

void create_case_columns(hid_t file, const Study& study, const Grid& grid) {
  for (const Column& column : case_columns(study)) create_column(file, column, grid.size());
  name_codes(hdf5::Dataset(file, "cases/status"), status_names);
}

// The profiles come last, so that a truncated copy still opens. The newer file format gives the
// lists of names their place only when the file is flushed.
void create_profile_columns(hid_t file, const Study& study, const Grid& grid) {
  DDESEM_HDF5(H5Fflush(file, H5F_SCOPE_LOCAL));
  for (const Column& column : profile_columns(study)) create_column(file, column, grid.points());
}

// Writing every byte now also claims the space, so the disk cannot fill up under the sweep.
bool fill_with_pending(hid_t file, const LayoutRequest& request) {
  constexpr std::int64_t points_at_once = 1'000'000;
  const Grid& grid = request.grid;
  CaseTable table(file, request.run.study, std::ssize(grid), grid.points());
  for (std::size_t row = 0; row < grid.size(); ++row) {
    if (row % 1024 == 0 && request.wants_stop()) return false;
    const Case item = grid.at(row);
    table.add(item, pending_result(request.run.study, item));
  }
  table.flush();
  for (std::int64_t first = 0; first < grid.points(); first += points_at_once) {
    if (request.wants_stop()) return false;
    table.blank_profiles(first, std::min(points_at_once, grid.points() - first));
  }
  return true;
}

// In the order of the families, not that of the journal, which depends on who finished first.
void save_families(hid_t file, const Study& study, const Journal& journal) {
  std::vector<Extent> extents;
  std::vector<std::int64_t> offsets{0};
  for (std::size_t index = 0; index < count_families(study); ++index) {
    extents.push_back(journal.extent(Journal::Kind::family, index));
    offsets.push_back(offsets.back() + extents.back().size);
  }
  ColumnWriter starts(file,
                      {"resume/family_offsets",
                       "start of each family in /resume/families",
                       {EntryType::Kind::integer, 8}},
                      offsets.size());
  starts.append(offsets.data(), offsets.size());
  starts.finish();
  ColumnWriter bytes(
      file, {"resume/families", "traced branches, encoded", {EntryType::Kind::unsigned_integer, 1}},
      offsets.back());
  for (const Extent& extent : extents)
    bytes.append(journal.file().read(extent).data(), extent.size);
  bytes.finish();
}

void save_meshes(hid_t file, const Grid& grid, const Journal& journal) {
  ColumnWriter meshes(file, {"resume/meshes", "L, m and breakpoints of each case", {}},
                      grid.intervals() + 3 * grid.size());
  for (std::size_t row = 0; row < grid.size(); ++row) {
    const Mesh mesh = decode_mesh(journal.read(Journal::Kind::mesh, grid.at(row).number));
    std::vector<double> numbers(mesh.intervals + 3, CaseResult::unknown);
    numbers[0] = mesh.intervals;
    numbers[1] = mesh.degree;
    std::ranges::copy(mesh.breakpoints, numbers.begin() + 2);
    meshes.append(numbers.data(), numbers.size());
  }
  meshes.finish();
}

}  // namespace

bool lay_out(const std::filesystem::path& path, const LayoutRequest& request) {
  const Study& study = request.run.study;
  hdf5::Handle file = create_results_file(path, study.model->signature());
  write_header(file, request.run, request.shard, request.grid.total_cases(), request.command_line);
  hdf5::write_attribute(file, crossings_attribute, std::int64_t{request.crossings_checksum});
  write_petsc_options(file, request.journal);
  const auto load = [&](std::size_t index) {
    if (!traces_family(study, request.shard, index)) {
      Family of_another_shard;
      of_another_shard.index = index;
      return of_another_shard;
    }
    return decode_family(study, request.journal.read(Journal::Kind::family, index));
  };
  if (!write_family_tables(file, study, load, request.wants_stop)) return false;
  // A file without cases is finished now, and needs nothing to resume from.
  if (study.branch.orbits) {
    save_families(file, study, request.journal);
    if (study.mesh.is_planned()) save_meshes(file, request.grid, request.journal);
  }
  create_case_columns(file, study, request.grid);
  WholeMessages::create(file, study);
  create_profile_columns(file, study, request.grid);
  if (!fill_with_pending(file, request)) return false;
  DDESEM_HDF5(H5Fflush(file, H5F_SCOPE_LOCAL));
  file.close();
  return true;
}

Mesh planned_mesh(const std::vector<double>& numbers) {
  const auto is_size = [](double x) { return x >= 1 && x < 2e9 && x == std::floor(x); };
  if (numbers.size() >= 4 && numbers[0] + 3 == numbers.size() && is_size(numbers[1])) {
    const auto degree = static_cast<int>(numbers[1]);
    std::vector<double> t(numbers.begin() + 2, numbers.end());
    if (std::isnan(t.front())) return Mesh::uniform(static_cast<int>(numbers[0]), degree);
    const auto is_out_of_order = [](double a, double b) { return !(a < b); };
    if (t.front() == 0 && t.back() == 1 &&
        std::ranges::adjacent_find(t, is_out_of_order) == t.end()) {
      return Mesh::with_breakpoints(std::move(t), degree);
    }
  }
  throw RunError("/resume/meshes is damaged");
}

}  // namespace ddesem
