// One job's hold on its output file and on the files that go with it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "ddesem/detail/results/journal.hpp"
#include "ddesem/detail/results/results_header.hpp"
#include "ddesem/detail/support/file.hpp"

namespace ddesem {

/// What to do about an output file that exists.
enum class IfExists { refuse, overwrite, resume };

/// Beside FILE it keeps FILE.lock while the job runs, FILE.journal and FILE.logbooks until the
/// layout is done, and FILE.partial during the layout. For one process of the job.
class Output {
 public:
  /// Throws InputError, and leaves everything as it was, if the file cannot be written, is in use,
  /// or exists and is not to be replaced or continued.
  Output(const std::filesystem::path& path, IfExists if_exists, const Identity& identity);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  /// With symbolic links resolved.
  const std::filesystem::path& path() const { return path_; }

  bool is_laid_out() const { return results_.has_value(); }

  /// Only until the results file is laid out.
  Journal& journal() { return journal_.value(); }

  /// Lets `lay_out` write the file under another name, puts it in place unless that returns false,
  /// and then ends the journal.
  bool publish(const std::function<bool(const std::filesystem::path&)>& lay_out);

  void remove_journal();

  /// Whether the results file, or before that the journal, is still where it belongs.
  bool is_in_place() const;

  /// Throws RunError if not. A file that went with its folder is first copied to another place.
  void require_in_place() const;

 private:
  std::filesystem::path beside(const char* suffix) const;
  void check_place() const;
  void lock();
  void open(IfExists if_exists, const Identity& identity);
  void start_journal(IfExists if_exists, const Identity& identity);
  const File* current_file() const;
  void unlock() const;

  std::filesystem::path name_;  ///< As the user gave it.
  std::filesystem::path path_;
  std::optional<File> lock_;
  std::optional<Journal> journal_;
  std::optional<File> results_;
};

}  // namespace ddesem
