#include "ddesem/detail/results/output.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <system_error>
#include <thread>

#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/logbook_file.hpp"
#include "ddesem/detail/support/machine.hpp"
#include "ddesem/support/error.hpp"
#include "side_files.hpp"

namespace ddesem {
namespace {

namespace fs = std::filesystem;

// The first record of a journal. Its key is the version of the saved work.
struct JournalHeading {
  Identity identity;
  bool replaces = false;  ///< Its job was told to overwrite the results file.
};

std::optional<JournalHeading> read_heading(const Journal& journal) {
  for (int version = 1; version <= saved_work_version; ++version) {
    if (!journal.has(Journal::Kind::heading, version)) continue;
    const Bytes bytes = journal.read(Journal::Kind::heading, version);
    JournalHeading heading;
    ByteReader{bytes}(heading.identity.settings, heading.identity.shard, heading.replaces);
    return heading;
  }
  return std::nullopt;
}

void refuse_other_sweep(const fs::path& saved_in, const Identity& saved, const Identity& identity) {
  if (const std::optional<std::string> changes = difference(saved, identity)) {
    throw InputError(Location{saved_in.string()},
                     "cannot be resumed, because it belongs to another sweep:" + *changes +
                         "\nUndo the change, choose another output, or use --overwrite.");
  }
}

void remove_if_there(const fs::path& path) {
  std::error_code ignored;
  fs::remove(path, ignored);
}

InputError in_the_way(const fs::path& path, const std::string& other_remedy = "") {
  return {Location{path.string()},
          "is in the way: the run needs this name, and no run of ddesem left it; move it, " +
              other_remedy + "or choose another output with -o"};
}

// For something that has the name of a side file and is none.
void clear_the_way(const fs::path& path, IfExists if_exists) {
  if (fs::is_directory(fs::symlink_status(path))) throw in_the_way(path);
  if (if_exists != IfExists::overwrite) throw in_the_way(path, "use --overwrite to replace it, ");
  fs::remove(path);
}

// Afterwards, whatever has the name of a side file may be removed. A partial file counts as one
// only beside its journal.
void claim_side_files(const fs::path& journal, const fs::path& partial, IfExists if_exists) {
  const LogbookFolder logbooks(journal);
  for (const std::size_t family : logbooks.families()) {
    if (!may_be_journal(logbooks.file(family))) throw in_the_way(logbooks.file(family));
  }
  const bool has_journal = may_be_journal(journal);
  if (!has_journal && is_name_taken(journal)) clear_the_way(journal, if_exists);
  if (is_name_taken(partial) && !(has_journal && may_be_partial(partial))) {
    clear_the_way(partial, if_exists);
  }
}

// Copies a file that has lost its name to the current folder, or else to the temporary one.
std::optional<fs::path> rescue(const File& file) {
  constexpr std::int64_t piece = 8'000'000;
  std::error_code ignored;
  const fs::path name =
      "rescued-" + std::to_string(getpid()) + "-" + file.path().filename().string();
  for (const fs::path& folder : {fs::current_path(ignored), fs::temp_directory_path(ignored)}) {
    if (folder.empty() || fs::exists(fs::symlink_status(folder / name, ignored))) continue;
    try {
      const File copy(folder / name, File::Mode::create);
      for (std::int64_t at = 0, size = file.size(); at < size; at += piece) {
        copy.write(at, file.read({at, std::min(piece, size - at)}));
      }
      copy.sync();
      return copy.path();
    } catch (const RunError&) {
      remove_if_there(folder / name);
    }
  }
  return std::nullopt;
}

}  // namespace

Output::Output(const fs::path& path, IfExists if_exists, const Identity& identity) : name_(path) {
  try {
    path_ = fs::weakly_canonical(fs::absolute(path));
    check_place();
    lock();
    open(if_exists, identity);
  } catch (const InputError&) {
    unlock();
    throw;
  } catch (const fs::filesystem_error& error) {
    unlock();
    throw InputError(Location{name_.string()}, "cannot be written: " + error.code().message());
  } catch (const RunError& error) {
    unlock();
    throw InputError(Location{name_.string()}, error.what());
  }
}

Output::~Output() {
  unlock();
}

fs::path Output::beside(const char* suffix) const {
  return fs::path(path_) += suffix;
}

void Output::check_place() const {
  const Location where{name_.string()};
  if (!path_.has_filename() || fs::is_directory(path_)) {
    throw InputError(where, "is a folder; the output must be a file");
  }
  if (!fs::is_directory(path_.parent_path())) {
    throw InputError(where,
                     "cannot be written: there is no folder " + path_.parent_path().string());
  }
  const bool exists = fs::exists(path_);
  if (exists && !fs::is_regular_file(path_)) throw InputError(where, "is not an ordinary file");
  if (access(path_.parent_path().c_str(), W_OK) != 0 ||
      (exists && access(path_.c_str(), W_OK) != 0)) {
    throw InputError(where, "cannot be written: " + std::generic_category().message(errno));
  }
}

// The ranks of a killed job can outlive their launcher by a second, hence the patience. The lock
// counts only if its file is still in place, since a job that ends removes it.
void Output::lock() {
  constexpr double patience = 1.5;
  for (const Stopwatch waited; waited.seconds() < patience;) {
    const File& file = lock_.emplace(beside(".lock"), File::Mode::create);
    if (file.try_lock() && file.is_in_place()) return;
    lock_.reset();
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  throw InputError(Location{name_.string()},
                   "is in use by another job; wait for it to end, or choose another output");
}

// A job writes nothing into its lock. Any other file of that name serves as well, and stays.
void Output::unlock() const {
  if (!lock_ || !lock_->is_in_place()) return;
  std::error_code ignored;
  if (!fs::is_symlink(lock_->path(), ignored) && fs::file_size(lock_->path(), ignored) == 0) {
    remove_if_there(lock_->path());
  }
}

void Output::open(IfExists if_exists, const Identity& identity) {
  const bool exists = fs::exists(path_);
  if (exists && if_exists == IfExists::refuse) {
    throw InputError(Location{name_.string()},
                     "already exists; use --resume to finish it, --overwrite to replace it, or -o "
                     "to choose another output");
  }
  claim_side_files(beside(".journal"), beside(".partial"), if_exists);
  std::optional<JournalHeading> heading;
  if (fs::exists(beside(".journal"))) heading = read_heading(journal_.emplace(beside(".journal")));
  if (!heading && journal_ && journal().records() > 0 && if_exists != IfExists::overwrite) {
    throw later_format_error(fs::path(name_) += ".journal", "its version is unknown");
  }
  const bool matches = heading && !difference(heading->identity, identity);

  // A job that was to replace the file may have stopped before it could.
  if (exists && if_exists == IfExists::resume && !(matches && heading->replaces)) {
    refuse_other_sweep(name_, read_identity(name_), identity);
    results_.emplace(path_, File::Mode::update);
    remove_journal();
  } else if (!matches || if_exists == IfExists::overwrite) {
    if (heading && if_exists != IfExists::overwrite &&
        (journal().records() > 1 || !LogbookFolder(beside(".journal")).families().empty())) {
      refuse_other_sweep(fs::path(name_) += ".journal", heading->identity, identity);
    }
    start_journal(if_exists, identity);
  }
  remove_if_there(beside(".partial"));
}

void Output::start_journal(IfExists if_exists, const Identity& identity) {
  const bool replaces = if_exists == IfExists::overwrite;
  try {
    Journal& journal = journal_.emplace(beside(".journal"));
    journal.clear();
    LogbookFolder(beside(".journal")).remove_all();
    journal.add(Journal::Kind::heading, saved_work_version,
                seal(ByteWriter()(identity.settings, identity.shard, replaces).take()));
  } catch (const RunError&) {
    remove_journal();
    throw;
  }
}

bool Output::publish(const std::function<bool(const fs::path&)>& lay_out) {
  const fs::path partial = beside(".partial");
  const auto require_free = [](const fs::path& path) {
    if (!fs::exists(path)) return;
    throw RunError(path.string() + " has appeared since the run began; move it, and use --resume");
  };
  require_free(partial);
  try {
    if (!lay_out(partial)) {
      remove_if_there(partial);
      return false;
    }
    File(partial, File::Mode::update).sync();
    if (!read_heading(journal()).value().replaces) require_free(path_);
    fs::rename(partial, path_);
  } catch (const std::runtime_error& error) {
    remove_if_there(partial);
    throw RunError("cannot write " + name_.string() + ": " + error.what());
  }
  results_.emplace(path_, File::Mode::update);
  // The new name must be on the disk before the journal is gone.
  if (access(path_.parent_path().c_str(), R_OK) == 0) {
    File(path_.parent_path(), File::Mode::read).sync();
  }
  remove_journal();
  return true;
}

void Output::remove_journal() {
  journal_.reset();
  LogbookFolder(beside(".journal")).remove_all();
  remove_if_there(beside(".journal"));
}

const File* Output::current_file() const {
  if (results_) return &*results_;
  return journal_ ? &journal_->file() : nullptr;
}

bool Output::is_in_place() const {
  return current_file() == nullptr || current_file()->is_in_place();
}

void Output::require_in_place() const {
  if (is_in_place()) return;
  const File& file = *current_file();
  std::error_code ignored;
  if (fs::is_directory(path_.parent_path(), ignored)) {
    throw RunError(file.path().string() + " was removed, moved or replaced while the sweep ran");
  }
  std::string text =
      "the output folder " + path_.parent_path().string() + " vanished while the sweep ran";
  if (!file.is_removed()) {
    text += "; --resume goes on with the file wherever the folder is now";
  } else if (const std::optional<fs::path> copy = rescue(file)) {
    text += "; what was finished is now in " + copy->string() + ", which --resume takes up once " +
            "it is moved to " + file.path().string();
  }
  throw RunError(text);
}

}  // namespace ddesem
