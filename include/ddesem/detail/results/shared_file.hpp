// An HDF5 file that all ranks of a job have open for writing.
#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <memory>

#include "ddesem/detail/support/file.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// Through HDF5's MPI-IO driver. Opening and closing are collective, and nothing else is.
class SharedFile {
 public:
  SharedFile(MPI_Comm comm, std::filesystem::path path);

  hid_t id() const { return file_; }

  /// Calls `step`, and gives a RunError from it the name of the file and the system's cause.
  void access(const std::function<void()>& step) const;

  /// Has what this rank has written synced to the disk in the background.
  void sync_soon() { sync_->request(); }

  /// Returns when it is there.
  void sync() { sync_->finish(); }

  /// Returns when all that any rank has written is on the disk. No dataset may be open.
  void close();

 private:
  MPI_Comm comm_;
  std::filesystem::path path_;
  std::unique_ptr<File> plain_;
  std::unique_ptr<BackgroundSync> sync_;
  hdf5::Handle file_;
};

}  // namespace ddesem
