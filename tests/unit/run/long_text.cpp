#include <unistd.h>

#include <filesystem>
#include <string>

#include "../../../src/results/column_list.hpp"
#include "../../../src/results/column_writer.hpp"
#include "catch.hpp"

using namespace ddesem;

TEST_CASE("a column that a few long texts widen takes little room, and reads back whole") {
  constexpr int rows = 5003;
  constexpr std::size_t width = 700;
  const auto text_of = [](int row) {
    return row % 1000 == 2 ? std::string(width, 'x') : std::to_string(row);
  };
  const std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("ddesem-long-text-" + std::to_string(getpid()));
  const hdf5::Handle file(
      DDESEM_HDF5(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, hdf5::serial_access())));
  std::filesystem::remove(path);

  ColumnList<int> list("table");
  list.text("doubt", "a doubt", text_of);
  TableWriter table(list.take());
  for (int row = 0; row < rows; ++row) table.add(row);
  table.create(file, LongText::compressed);
  for (int row = 0; row < rows; ++row) table.add(row);
  table.finish();

  const hdf5::Dataset column(file, "table/doubt");
  REQUIRE(column.rows() == rows);
  REQUIRE(column.row_bytes() == width);
  std::string stored(rows * width, '?');
  column.read(0, rows, stored.data());
  std::string expected;
  for (int row = 0; row < rows; ++row) {
    expected += text_of(row);
    expected.resize((row + 1) * width);
  }
  CHECK((stored == expected));
  if (H5Zfilter_avail(H5Z_FILTER_DEFLATE) > 0) {
    CHECK(H5Dget_storage_size(column.id()) < stored.size() / 20);
  }
}
