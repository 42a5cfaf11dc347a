// A results file that is laid out, and open on all ranks of a job.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <vector>

#include "ddesem/detail/results/case_table.hpp"
#include "ddesem/detail/results/shared_file.hpp"
#include "ddesem/detail/results/whole_messages.hpp"
#include "ddesem/detail/support/file.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// The group /resume.
class SavedWork {
 public:
  SavedWork(hid_t file, const Study& study);

  /// Where each family is, for `read_family`.
  std::vector<Extent> family_extents() const;
  Bytes read_family(Extent where) const;

  /// Gives each row of the grid the size of its planned mesh.
  void resize(Grid& grid) const;
  Mesh read_mesh(const Case& item) const;

 private:
  std::size_t count_;
  hdf5::Dataset families_;
  hdf5::Dataset offsets_;
  hdf5::Dataset meshes_;
};

/// Opening and closing are collective, and nothing else is.
class ResultsFile {
 public:
  ResultsFile(MPI_Comm comm, std::filesystem::path path, const Study& study, std::int64_t cases,
              std::int64_t points);

  const SavedWork& saved_work() const { return *saved_work_; }

  /// Only on rank 0. They are written by `save` and `close`.
  WholeMessages& messages() { return *messages_; }

  /// As those of CaseTable.
  void add(const Case& item, const CaseResult& result);
  std::vector<Verdict> inspect(std::span<const Case> items);

  /// Writes the buffered rows, and has them synced to the disk in the background.
  void save();

  /// Collective. Adds the PETSc options of this job to those that the file records.
  void note_petsc_options();

  /// Returns when all rows that this rank has written are on the disk.
  void sync();

  /// Returns when all rows of all ranks are on the disk.
  void close();

 private:
  MPI_Comm comm_;
  SharedFile file_;
  std::unique_ptr<SavedWork> saved_work_;
  std::unique_ptr<CaseTable> table_;
  std::unique_ptr<WholeMessages> messages_;
};

}  // namespace ddesem
