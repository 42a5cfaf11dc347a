// Writes rows of /cases and /profiles, and checks those that are there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// What a row of /cases says about itself.
struct Verdict {
  Status status = Status::pending;
  bool damaged = false;  ///< It claimed to be finished, and was reset.
  std::string message;
};

/// The row of a case that is not solved yet.
CaseResult pending_result(const Study& study, const Case& item);

/// No call is collective, so each rank writes its own rows when it likes.
class CaseTable {
 public:
  /// Opens the columns that the file has, which are fewer if it is of an earlier release. Throws
  /// RunError if one is unknown, or has not the shape that the study needs.
  CaseTable(hid_t file, const Study& study, std::int64_t cases, std::int64_t points);

  /// Buffers a row, and its profile if it has one. Writes when some megabytes have gathered.
  void add(const Case& item, const CaseResult& result);

  /// Writes each run of neighbouring rows in one piece, and the statuses after all else.
  void flush();

  /// Writes NaN to these rows of /profiles.
  void blank_profiles(std::int64_t first, std::int64_t count) const;

  /// Reads these neighbouring rows, and makes those pending whose checksum is wrong.
  std::vector<Verdict> inspect(std::span<const Case> items);

 private:
  struct Buffered {
    Column column;
    hdf5::Dataset dataset;
    Bytes bytes;
  };

  /// Datasets with the same rows, and which of them the buffers hold.
  struct Group {
    std::vector<Buffered> members;
    std::vector<Extent> runs;

    void open(hid_t file, std::vector<Column> columns, std::int64_t rows);
    void extend(std::int64_t first, std::int64_t count);
    void write(const Buffered& member) const;
    std::vector<Bytes> read(std::int64_t first, std::int64_t count) const;
    /// Some rows of one member, out of what `read` gave.
    std::string_view slice(const std::vector<Bytes>& contents, std::size_t member,
                           std::size_t first, std::size_t count) const;
    /// Throws RunError if it is missing.
    std::size_t index_of(const std::string& path) const;
    void require_all_known(hid_t file, const std::string& group) const;
  };

  bool is_summed(std::size_t k) const { return k != checksum_ && k != offset_ && k != seconds_; }
  /// Returns the bytes that it added.
  std::string_view buffer(Buffered& member, const Case& item, const CaseResult& result);
  std::uint32_t add_profile(const Case& item, const CaseResult& result, std::uint32_t checksum);
  void discard();

  const Study& study_;
  Group cases_;
  Group profiles_;
  std::size_t status_ = 0, checksum_ = 0, offset_ = 0, seconds_ = 0;  ///< Members of `cases_`.
  std::size_t buffered_bytes_ = 0;
};

}  // namespace ddesem
