// Creates the datasets of a results file, and fills those that are written once, from the top down.
#pragma once

#include <cstddef>

#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

hdf5::Dataset create_column(hid_t file, const ColumnShape& shape, std::size_t rows);

class ColumnWriter {
 public:
  ColumnWriter(hid_t file, const ColumnShape& shape, std::size_t rows)
      : dataset_(create_column(file, shape, rows)), row_bytes_(shape.row_bytes()) {}

  std::size_t row_bytes() const { return row_bytes_; }

  /// Whole rows, in the stored type.
  void append(const void* rows, std::size_t count = 1);
  void finish();

 private:
  hdf5::Dataset dataset_;
  std::size_t row_bytes_;
  std::size_t written_ = 0;
  Bytes buffer_;
};

}  // namespace ddesem
