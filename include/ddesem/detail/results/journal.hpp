// Keeps the work that is done before the results file can be laid out.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>
#include <unordered_map>

#include "ddesem/detail/support/bytes.hpp"
#include "ddesem/detail/support/file.hpp"

namespace ddesem {

/// A file of records that is only appended to, by one process. Whatever a killed job left
/// unfinished at its end is dropped when it is opened again.
class Journal {
 public:
  enum class Kind : std::int64_t { heading, family, mesh, page };

  /// Opens the file, or starts it.
  explicit Journal(const std::filesystem::path& path);

  /// `sealed` comes from `seal`. It reaches the disk soon after.
  void add(Kind kind, std::int64_t key, std::string_view sealed);

  bool has(Kind kind, std::int64_t key) const;

  /// Of a record that exists: where its sealed bytes lie in the file, and the unsealed ones.
  Extent extent(Kind kind, std::int64_t key) const;
  Bytes read(Kind kind, std::int64_t key) const;

  std::size_t records() const { return extents_.size(); }
  const File& file() const { return file_; }

  void clear();
  void sync() { sync_.finish(); }

 private:
  bool scan_record(std::int64_t size);

  File file_;
  BackgroundSync sync_;
  std::unordered_map<std::int64_t, Extent> extents_;
  std::int64_t end_ = 0;
};

}  // namespace ddesem
