#include "side_files.hpp"

#include <algorithm>
#include <cstdint>

namespace ddesem {
namespace {

// A lost node leaves zeros in place of what had not reached the disk.
bool is_only_zeros(const File& file, std::int64_t size) {
  constexpr std::int64_t piece = 1'000'000;
  for (std::int64_t at = 0; at < size; at += piece) {
    const Bytes bytes = file.read({at, std::min(piece, size - at)});
    if (bytes.find_first_not_of('\0') != Bytes::npos) return false;
  }
  return true;
}

}  // namespace

bool is_name_taken(const std::filesystem::path& path) {
  return std::filesystem::exists(std::filesystem::symlink_status(path));
}

bool may_be_journal(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path)) return false;
  const File file(path, File::Mode::read);
  return begins_as_journal(file) || is_only_zeros(file, file.size());
}

bool may_be_partial(const std::filesystem::path& path) {
  const Bytes signature = "\x89HDF\r\n\x1a\n";
  if (!std::filesystem::is_regular_file(std::filesystem::symlink_status(path))) return false;
  const File file(path, File::Mode::read);
  const std::int64_t head = std::min<std::int64_t>(file.size(), std::ssize(signature));
  return file.read({0, head}) == signature || is_only_zeros(file, head);
}

}  // namespace ddesem
