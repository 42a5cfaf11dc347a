// Creates the datasets of a results file, and fills those that are written once, from the top down.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// In the oldest file format that has room for these names.
hdf5::Handle create_results_file(const std::filesystem::path& path, const Signature& names);

hdf5::Dataset create_column(hid_t file, const ColumnShape& shape, std::size_t rows);

/// Stores what the codes 0, 1, ... of a column stand for.
void name_codes(const hdf5::Dataset& column, const std::vector<std::string>& names);

/// One long text widens its whole column, and in a table of a million rows that padding would
/// outweigh the numbers. Columns of less than a megabyte are always plain.
enum class LongText { plain, compressed };

class ColumnWriter {
 public:
  ColumnWriter(hid_t file, const ColumnShape& shape, std::size_t rows,
               LongText long_text = LongText::plain);

  /// Whole rows, in the stored type.
  void append(const void* rows, std::size_t count = 1);
  void finish();

 private:
  hdf5::Dataset dataset_;
  std::size_t row_bytes_;
  std::size_t written_ = 0;
  Bytes buffer_;
};

/// A table that is written once. Each row is added twice: first so that the table learns its
/// length and the widths of its texts, and after `create` to be written.
template <class... Source>
class TableWriter {
 public:
  explicit TableWriter(std::vector<ColumnOf<Source...>> columns) : columns_(std::move(columns)) {}

  void add(const Source&... source) {
    if (writers_.empty()) return measure(source...);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      cell_.clear();
      columns_[k].append(cell_, source...);
      writers_[k].append(cell_.data());
    }
  }

  std::size_t rows() const { return rows_; }

  void create(hid_t file, LongText long_text = LongText::plain) {
    for (const ColumnShape& shape : columns_) writers_.emplace_back(file, shape, rows_, long_text);
  }

  void finish() {
    for (ColumnWriter& writer : writers_) writer.finish();
  }

 private:
  void measure(const Source&... source) {
    ++rows_;
    for (ColumnOf<Source...>& column : columns_) {
      const std::size_t bytes = column.text ? column.text(source...).size() : 0;
      if (bytes > column.type.bytes) column.fit_text(bytes);
    }
  }

  std::vector<ColumnOf<Source...>> columns_;
  std::vector<ColumnWriter> writers_;
  std::size_t rows_ = 0;
  Bytes cell_;
};

}  // namespace ddesem
