#include "ddesem/detail/results/journal.hpp"

#include <optional>

#include "ddesem/support/error.hpp"
#include "side_files.hpp"

namespace ddesem {
namespace {

// In front of each record, sealed: its slot and its length.
constexpr std::int64_t record_label_bytes = 2 * sizeof(std::int64_t) + sizeof(std::uint32_t);

std::int64_t journal_slot(Journal::Kind kind, std::int64_t key) {
  return 4 * key + static_cast<std::int64_t>(kind);
}

}  // namespace

bool begins_as_journal(const File& file) {
  return file.size() >= record_label_bytes && unseal(file.read({0, record_label_bytes}));
}

Journal::Journal(const std::filesystem::path& path)
    : file_(path, File::Mode::create), sync_(file_) {
  const std::int64_t size = file_.size();
  while (scan_record(size)) {
  }
  if (end_ < size) file_.resize(end_);
}

bool Journal::scan_record(std::int64_t size) {
  if (size - end_ < record_label_bytes) return false;
  const Bytes sealed_label = file_.read({end_, record_label_bytes});
  const std::optional<std::string_view> label = unseal(sealed_label);
  if (!label) return false;
  std::int64_t slot = 0;
  Extent extent{end_ + record_label_bytes, 0};
  ByteReader{*label}(slot, extent.size);
  if (extent.size < 0 || extent.size > size - extent.offset) return false;
  if (!unseal(file_.read(extent))) return false;
  extents_[slot] = extent;
  end_ = extent.offset + extent.size;
  return true;
}

void Journal::add(Kind kind, std::int64_t key, std::string_view sealed) {
  const std::int64_t slot = journal_slot(kind, key);
  const Extent extent{end_ + record_label_bytes, static_cast<std::int64_t>(sealed.size())};
  file_.write(end_, seal(ByteWriter()(slot, extent.size).take()).append(sealed));
  extents_[slot] = extent;
  end_ = extent.offset + extent.size;
  sync_.request();
}

bool Journal::has(Kind kind, std::int64_t key) const {
  return extents_.contains(journal_slot(kind, key));
}

Extent Journal::extent(Kind kind, std::int64_t key) const {
  return extents_.at(journal_slot(kind, key));
}

Bytes Journal::read(Kind kind, std::int64_t key) const {
  const Bytes sealed = file_.read(extent(kind, key));
  const std::optional<std::string_view> bytes = unseal(sealed);
  if (!bytes) throw RunError(file_.path().string() + " was changed while it was in use");
  return Bytes(*bytes);
}

void Journal::clear() {
  file_.resize(0);
  extents_.clear();
  end_ = 0;
}

}  // namespace ddesem
