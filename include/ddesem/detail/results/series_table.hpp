// The group /simulation: a row for each run, with its time series.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

enum class SeriesStatus : std::int8_t { pending, complete, unbounded, failed };

/// The name of each, by its number.
inline const std::vector<std::string> series_status_names{"pending", "complete", "unbounded",
                                                          "failed"};

struct SeriesRow {
  std::int64_t row = 0;  ///< In this shard.
  std::int64_t run = 0;  ///< In the whole sweep: a family of the study.
  std::vector<double> parameters;
  SeriesStatus status = SeriesStatus::pending;
  std::string message{};
  std::vector<double> values{};  ///< times x variables; empty while it is pending.
};

/// What a row says about itself.
struct SeriesVerdict {
  SeriesStatus status = SeriesStatus::pending;
  bool damaged = false;  ///< It claimed to be finished, and was reset.
  std::string message;
};

/// The runs are dealt out to the shards in turn, since neighbours cost about the same.
std::int64_t count_series_rows(const Study& study, Shard shard);
SeriesRow pending_series_row(const Study& study, Shard shard, std::int64_t row);

/// Of the values of one run, and of a shard's whole group.
double series_bytes(const Study& study);
double series_table_bytes(const Study& study, Shard shard);

/// Writes a whole file with every run pending, on this process alone. Returns false if it stopped
/// before the end. Throws RunError.
bool lay_out_series(const std::filesystem::path& path, const RunFile& run, Shard shard,
                    const std::string& command_line, const std::function<bool()>& wants_stop);

/// No call is collective, so each rank writes its own rows when it likes.
class SeriesTable {
 public:
  /// Rows are written and checked in pieces of about this size, or one by one if they are larger.
  static constexpr double piece_bytes = 8e6;

  /// Throws RunError unless the group has the datasets and shapes that the study needs.
  SeriesTable(hid_t file, const Study& study, Shard shard);

  std::int64_t rows_in_a_piece() const { return rows_in_a_piece_; }

  /// Buffers a row, and writes when a piece has gathered.
  void add(SeriesRow row);

  /// Writes each stretch of neighbouring rows at once, and its statuses after all else.
  void flush();

  /// Writes the times, unless the file has them right.
  void restore_times() const;

  /// Reads these rows, and makes those pending whose checksum is wrong.
  std::vector<SeriesVerdict> inspect(std::int64_t first, std::int64_t count);

 private:
  /// What a row's checksum starts from: the times and its `cells`, which has all rows of a stretch
  /// for each column.
  std::uint32_t checksum_of_cells(const std::vector<Bytes>& cells, std::size_t row) const;
  std::size_t index_of(const std::string& name) const;
  void write(std::span<const SeriesRow> neighbours) const;

  const Study& study_;
  Shard shard_;
  std::vector<ColumnOf<SeriesRow>> columns_;
  std::vector<hdf5::Dataset> datasets_;  ///< One for each column.
  hdf5::Dataset times_;
  hdf5::Handle values_;
  std::size_t status_, checksum_, message_;  ///< Among the columns.
  std::uint32_t checksum_of_times_;
  std::int64_t rows_in_a_piece_;
  std::vector<SeriesRow> buffer_;
};

}  // namespace ddesem
