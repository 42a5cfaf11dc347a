// The datasets of /cases and /profiles: their names, their types and what goes into them.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/grid.hpp"
#include "ddesem/detail/study/study.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

inline constexpr int results_format_version = 1;

/// The name of each Status, by its number.
inline const std::vector<std::string> status_names{"pending", "converged", "diverged",  "no_orbit",
                                                   "invalid", "collapsed", "inaccurate"};

/// Whether a case with this status has an orbit in the file.
inline bool is_stored(Status status) {
  return status == Status::converged || status == Status::inaccurate;
}

/// How a dataset stores one entry.
struct EntryType {
  enum class Kind { real, integer, unsigned_integer, text };

  Kind kind = Kind::real;
  std::size_t bytes = 8;
};

struct ColumnShape {
  std::string path;
  std::string long_name;
  EntryType type;
  std::size_t width = 0;  ///< 0 for one dimension.

  std::size_t row_bytes() const { return type.bytes * (width > 0 ? width : 1); }
};

/// Appends `text`, cut between characters or padded with zeros to `bytes`.
void append_text(Bytes& out, const std::string& text, std::size_t bytes);

/// `text`, or if that has more than `bytes`, its beginning and "...".
std::string shortened(std::string text, std::size_t bytes);

/// A column of a table whose rows are made from a `Source...` each.
template <class... Source>
struct ColumnOf : ColumnShape {
  /// Appends the rows of one source as they are stored. Empty for the checksum.
  std::function<void(Bytes& out, const Source&... source)> append;
  /// Only for a column of text: its entry, whole.
  std::function<std::string(const Source&... source)> text{};

  /// Gives a column of text this width.
  void fit_text(std::size_t bytes) {
    type.bytes = bytes;
    append = [whole = text, bytes](Bytes& out, const Source&... source) {
      append_text(out, shortened(whole(source...), bytes), bytes);
    };
  }
};

using Column = ColumnOf<Case, CaseResult>;

/// The most that a results file keeps of a message.
inline constexpr std::size_t whole_message_bytes = 1024;

/// The width of /cases/message in a new file. Every shard of a sweep has the same.
std::size_t message_bytes(const Study& study);

/// Both by ascending path. The profiles' `append` needs a result that is stored.
std::vector<Column> case_columns(const Study& study);
std::vector<Column> profile_columns(const Study& study);

/// The bytes that /cases and /profiles take for this many cases and points of their profiles.
double table_bytes(const Study& study, double cases, double points);

}  // namespace ddesem
