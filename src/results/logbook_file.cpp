#include "ddesem/detail/results/logbook_file.hpp"

#include <algorithm>
#include <charconv>
#include <functional>
#include <string>
#include <system_error>
#include <utility>

#include "ddesem/detail/support/simd.hpp"

namespace ddesem {
namespace {

// About the branches that a rank's memory can hold.
constexpr double most_logbook_bytes = 4e9;
// Of the free disk space, for all logbooks together. The results need the rest.
constexpr double logbook_share_of_disk = 0.25;

// A hash of this program, which has the library and any C++ model linked in.
std::size_t program_hash() {
  static const std::size_t hash = [] {
    constexpr std::int64_t piece = 1'000'000;
    const File program("/proc/self/exe", File::Mode::read);
    std::size_t so_far = 0;
    for (std::int64_t at = 0, size = program.size(); at < size; at += piece) {
      Bytes bytes = program.read({at, std::min(piece, size - at)});
      append_raw(bytes, &so_far);
      so_far = std::hash<Bytes>()(bytes);
    }
    return so_far;
  }();
  return hash;
}

}  // namespace

LogbookFolder::LogbookFolder(std::filesystem::path journal)
    : path_(std::move(journal.replace_extension(".logbooks"))) {}

std::filesystem::path LogbookFolder::file(std::size_t family) const {
  return path_ / std::to_string(family);
}

std::set<std::size_t> LogbookFolder::families() const {
  std::set<std::size_t> found;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(path_, ignored)) {
    const std::string name = entry.path().filename();
    std::size_t family = 0;
    std::from_chars(name.data(), name.data() + name.size(), family);
    if (name == std::to_string(family)) found.insert(family);
  }
  return found;
}

void LogbookFolder::remove(std::size_t family) const {
  std::error_code ignored;
  std::filesystem::remove(file(family), ignored);
}

void LogbookFolder::remove_all() const {
  for (const std::size_t family : families()) remove(family);
  std::error_code ignored;
  if (std::filesystem::is_directory(std::filesystem::symlink_status(path_, ignored))) {
    std::filesystem::remove(path_, ignored);
  }
}

LogbookFile::LogbookFile(const LogbookFolder& folder, std::size_t family, const Bytes& sweep,
                         bool exists, int writers)
    : folder_(folder), family_(family), sweep_(sweep), exists_(exists), writers_(writers) {
  if (!exists) return;
  try {
    const Journal& journal = journal_.emplace(folder_.file(family_));
    const Journal::Kind first = Journal::Kind::heading;
    if (!journal.has(first, 0) || journal.read(first, 0) != heading()) journal_.reset();
  } catch (const RunError&) {
    journal_.reset();
  }
}

Bytes LogbookFile::heading() const {
  return ByteWriter()(program_hash(), instruction_set(), family_, sweep_).take();
}

std::optional<Bytes> LogbookFile::next() {
  if (!journal_ || !journal_->has(Journal::Kind::page, page_)) return std::nullopt;
  try {
    return journal_->read(Journal::Kind::page, page_++);
  } catch (const RunError&) {
    clear();
    return std::nullopt;
  }
}

bool LogbookFile::has_room(std::size_t bytes) const {
  const double share = logbook_share_of_disk * available_disk(folder_.path()) / writers_;
  return static_cast<double>(journal_->file().size() + bytes) <=
         std::min(most_logbook_bytes, share);
}

bool LogbookFile::append(const Bytes& page) {
  try {
    if (!journal_) {
      std::error_code ignored;
      std::filesystem::create_directory(folder_.path(), ignored);
      exists_ = true;
      journal_.emplace(folder_.file(family_)).clear();
      journal_->add(Journal::Kind::heading, 0, seal(heading()));
    }
    if (!has_room(page.size())) return false;
    journal_->add(Journal::Kind::page, page_++, seal(page));
    return true;
  } catch (const RunError&) {
    return false;
  }
}

void LogbookFile::clear() {
  journal_.reset();
  page_ = 0;
}

}  // namespace ddesem
