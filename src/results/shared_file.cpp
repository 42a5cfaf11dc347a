#include "ddesem/detail/results/shared_file.hpp"

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

SharedFile::SharedFile(MPI_Comm comm, std::filesystem::path path)
    : comm_(comm), path_(std::move(path)) {
  // A rank that cannot reach the file finds out here, where that leaves no other rank waiting.
  mpi::together(comm, [&] {
    plain_ = std::make_unique<File>(path_, File::Mode::update);
    sync_ = std::make_unique<BackgroundSync>(*plain_);
  });
  mpi::together(comm, [&] {
    access([&] {
      const hdf5::Handle driver = hdf5::serial_access();
      DDESEM_HDF5(H5Pset_fapl_mpio(driver, comm, MPI_INFO_NULL));
      hid_t opened = H5Fopen(path_.c_str(), H5F_ACC_RDWR, driver);
      // ROMIO takes what stands before a colon for the kind of file system, and refuses it on all
      // ranks. Open MPI's own I/O needs the real name, beside which it keeps a lock file.
      if (opened < 0 && path_.string().find(':') != std::string::npos) {
        opened = H5Fopen(plain_->alias().c_str(), H5F_ACC_RDWR, driver);
      }
      file_ = hdf5::Handle(hdf5::check(opened, "H5Fopen"));
    });
  });
}

// MPI-IO does not always tell HDF5 why a write failed, but the system call leaves the cause behind.
void SharedFile::access(const std::function<void()>& step) const {
  errno = 0;
  try {
    step();
  } catch (const RunError& error) {
    const bool is_known = errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO;
    const std::string cause = is_known ? std::generic_category().message(errno) : error.what();
    throw RunError("cannot write " + path_.string() + ": " + cause);
  }
}

void SharedFile::close() {
  mpi::together(comm_, [&] {
    access([&] { file_.close(); });
    sync();
  });
}

}  // namespace ddesem
