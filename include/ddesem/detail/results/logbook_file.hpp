// The logbooks of the families under way: one file each, written by the rank that traces it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>

#include "ddesem/detail/results/journal.hpp"
#include "ddesem/detail/support/logbook.hpp"

namespace ddesem {

/// The folder beside a journal that holds the logbooks. It exists only once one is written.
class LogbookFolder {
 public:
  explicit LogbookFolder(std::filesystem::path journal);

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path file(std::size_t family) const;

  /// Those that have a logbook.
  std::set<std::size_t> families() const;

  void remove(std::size_t family) const;
  void remove_all() const;

 private:
  std::filesystem::path path_;
};

/// A logbook only saves time, so no fault of its file is a fault of the run. A file that another
/// build wrote, or that has another `sweep`, is started anew.
class LogbookFile : public PageStore {
 public:
  /// `sweep` is all that the trace depends on. It and `folder` must outlive this. No file is
  /// touched before the first page, unless one `exists`. `writers` processes share the disk.
  LogbookFile(const LogbookFolder& folder, std::size_t family, const Bytes& sweep, bool exists,
              int writers);

  std::optional<Bytes> next() override;
  bool append(const Bytes& page) override;
  void clear() override;

  bool exists() const { return exists_; }

 private:
  Bytes heading() const;
  bool has_room(std::size_t bytes) const;

  const LogbookFolder& folder_;
  std::size_t family_;
  const Bytes& sweep_;
  bool exists_;
  int writers_;
  std::optional<Journal> journal_;  ///< Empty while the file holds nothing of use.
  std::int64_t page_ = 0;           ///< The next one to read or write.
};

}  // namespace ddesem
