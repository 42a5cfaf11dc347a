#include "ddesem/detail/support/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem {

File::File(std::filesystem::path path, Mode mode) : path_(std::move(path)) {
  const int access = mode == Mode::read ? O_RDONLY : O_RDWR;
  descriptor_ =
      open(path_.c_str(), access | O_CLOEXEC | (mode == Mode::create ? O_CREAT : 0), 0666);
  require(descriptor_ >= 0, mode == Mode::create ? "create" : "open");
}

File::~File() {
  close(descriptor_);
}

void File::require(bool succeeded, const char* action) const {
  if (succeeded) return;
  const std::string cause = std::generic_category().message(errno);
  throw RunError(std::string("cannot ") + action + " " + path_.string() + ": " + cause);
}

std::filesystem::path File::alias() const {
  return "/dev/fd/" + std::to_string(descriptor_);
}

bool File::is_in_place() const {
  struct stat mine {};
  struct stat there {};
  return fstat(descriptor_, &mine) == 0 && stat(path_.c_str(), &there) == 0 &&
         mine.st_dev == there.st_dev && mine.st_ino == there.st_ino;
}

bool File::is_removed() const {
  struct stat mine {};
  return fstat(descriptor_, &mine) != 0 || mine.st_nlink == 0;
}

std::int64_t File::size() const {
  struct stat mine {};
  require(fstat(descriptor_, &mine) == 0, "read");
  return mine.st_size;
}

Bytes File::read(Extent extent) const {
  Bytes bytes(extent.size, '\0');
  for (std::int64_t done = 0; done < extent.size;) {
    const ssize_t got = pread(descriptor_, &bytes[done], extent.size - done, extent.offset + done);
    if (got < 0 && errno == EINTR) continue;
    require(got >= 0, "read");
    if (got == 0) throw RunError("cannot read " + path_.string() + ": it ends too early");
    done += got;
  }
  return bytes;
}

void File::write(std::int64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (put < 0 && errno == EINTR) continue;
    require(put > 0, "write");
    bytes.remove_prefix(put);
    offset += put;
  }
}

void File::resize(std::int64_t size) const {
  require(ftruncate(descriptor_, size) == 0, "write");
}

void File::sync() const {
  // EINVAL comes from a file system that has nothing to sync.
  require(fsync(descriptor_) == 0 || errno == EINVAL, "write");
}

bool File::try_lock() const {
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

BackgroundSync::BackgroundSync(const File& file) : file_(file), thread_([this] { serve(); }) {}

BackgroundSync::~BackgroundSync() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void BackgroundSync::request() {
  const std::lock_guard lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
  requested_ = true;
  changed_.notify_one();
}

void BackgroundSync::finish() {
  file_.sync();
  const std::lock_guard lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
}

void BackgroundSync::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return requested_ || ending_; });
    if (ending_) return;
    requested_ = false;
    lock.unlock();
    try {
      file_.sync();
      lock.lock();
    } catch (const RunError&) {
      lock.lock();
      failure_ = std::current_exception();
    }
  }
}

}  // namespace ddesem
