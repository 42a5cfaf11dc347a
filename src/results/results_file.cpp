#include "ddesem/detail/results/results_file.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/results/options_record.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

SavedWork::SavedWork(hid_t file, const Study& study)
    : count_(count_families(study)),
      families_(file, "resume/families"),
      offsets_(file, "resume/family_offsets") {
  if (study.mesh.is_planned()) meshes_ = hdf5::Dataset(file, "resume/meshes");
  if (families_.row_bytes() != 1) throw RunError("/resume/families is damaged");
}

// An extent that makes no sense is left empty, and so reads as a damaged family.
std::vector<Extent> SavedWork::family_extents() const {
  const std::vector<std::int64_t> offsets = offsets_.read_integers(0, count_ + 1);
  std::vector<Extent> extents(count_);
  for (std::size_t i = 0; i < count_; ++i) {
    if (0 <= offsets[i] && offsets[i] <= offsets[i + 1] && offsets[i + 1] <= families_.rows()) {
      extents[i] = {offsets[i], offsets[i + 1] - offsets[i]};
    }
  }
  return extents;
}

Bytes SavedWork::read_family(Extent where) const {
  Bytes bytes(where.size, '\0');
  families_.read(where.offset, where.size, bytes.data());
  return bytes;
}

void SavedWork::resize(Grid& grid) const {
  constexpr std::size_t numbers_at_once = 100'000;
  std::vector<double> window;
  std::size_t window_start = 0;
  const auto numbers = [&](std::size_t first, std::size_t count) {
    if (first + count > meshes_.rows()) throw RunError("/resume/meshes is damaged");
    if (first + count > window_start + window.size()) {
      window_start = first;
      window = meshes_.read_doubles(
          first, std::min(std::max(count, numbers_at_once), meshes_.rows() - first));
    }
    const auto begin = window.begin() + static_cast<std::ptrdiff_t>(first - window_start);
    return std::vector<double>(begin, begin + static_cast<std::ptrdiff_t>(count));
  };
  for (std::size_t row = 0, first = 0; row < grid.size(); ++row) {
    const double intervals = numbers(first, 1).front();
    const std::size_t count = intervals >= 1 && intervals < 2e9 ? intervals + 3 : 0;
    const Mesh mesh = planned_mesh(numbers(first, count));
    grid.resize(row, mesh.intervals, mesh.degree);
    first += count;
  }
}

Mesh SavedWork::read_mesh(const Case& item) const {
  const Extent where = planned_mesh_extent(item);
  return planned_mesh(meshes_.read_doubles(where.offset, where.size));
}

ResultsFile::ResultsFile(MPI_Comm comm, std::filesystem::path path, const Study& study,
                         std::int64_t cases, std::int64_t points)
    : comm_(comm), file_(comm, std::move(path)) {
  mpi::together(comm, [&] {
    file_.access([&] {
      saved_work_ = std::make_unique<SavedWork>(file_.id(), study);
      table_ = std::make_unique<CaseTable>(file_.id(), study, cases, points);
      if (mpi::rank(comm) == 0) messages_ = std::make_unique<WholeMessages>(file_.id());
    });
  });
}

void ResultsFile::add(const Case& item, const CaseResult& result) {
  file_.access([&] { table_->add(item, result); });
}

std::vector<Verdict> ResultsFile::inspect(std::span<const Case> items) {
  std::vector<Verdict> verdicts;
  file_.access([&] { verdicts = table_->inspect(items); });
  return verdicts;
}

void ResultsFile::note_petsc_options() {
  file_.access([&] { add_petsc_options(comm_, file_.id()); });
}

void ResultsFile::save() {
  file_.access([&] {
    if (messages_) messages_->save();
    table_->flush();
  });
  file_.sync_soon();
}

void ResultsFile::sync() {
  file_.sync();
}

void ResultsFile::close() {
  mpi::on_root(comm_, [&] { file_.access([&] { messages_->save(); }); });
  messages_.reset();
  table_.reset();
  saved_work_.reset();
  file_.close();
}

}  // namespace ddesem
