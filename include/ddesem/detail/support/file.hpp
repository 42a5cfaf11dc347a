// Files of the operating system, where streams say too little: causes of errors, locks, durability.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <mutex>
#include <string_view>
#include <thread>

#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

/// An open file. Failures throw RunError with the path and the system's words for the cause.
class File {
 public:
  enum class Mode { read, update, create };  ///< `create` keeps what an existing file holds.

  File(std::filesystem::path path, Mode mode);
  ~File();
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  const std::filesystem::path& path() const { return path_; }

  /// A name that leads to this file for as long as it is open, even if it is removed.
  std::filesystem::path alias() const;

  /// Whether `path()` still leads to this file.
  bool is_in_place() const;
  bool is_removed() const;

  std::int64_t size() const;
  Bytes read(Extent extent) const;
  void write(std::int64_t offset, std::string_view bytes) const;
  void resize(std::int64_t size) const;

  /// Returns when all that this machine has written to the file is on the disk.
  void sync() const;

  /// False if another process holds the lock, which ends with that process. True also where the
  /// file system has no locks.
  bool try_lock() const;

 private:
  void require(bool succeeded, const char* action) const;

  std::filesystem::path path_;
  int descriptor_ = -1;
};

/// Syncs a file on a thread of its own, so that a slow disk does not hold up the work.
class BackgroundSync {
 public:
  explicit BackgroundSync(const File& file);
  ~BackgroundSync();
  BackgroundSync(const BackgroundSync&) = delete;
  BackgroundSync& operator=(const BackgroundSync&) = delete;

  /// Asks for a sync soon. Throws the error of an earlier one.
  void request();

  /// Syncs now.
  void finish();

 private:
  void serve();

  const File& file_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool requested_ = false;
  bool ending_ = false;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace ddesem
