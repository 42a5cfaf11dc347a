#include "column_writer.hpp"

#include <algorithm>
#include <numeric>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

hdf5::Handle stored_type(EntryType type) {
  if (type.kind == EntryType::Kind::text) return hdf5::text_type(type.bytes);
  if (type.kind == EntryType::Kind::real) return hdf5::Handle(DDESEM_HDF5(H5Tcopy(H5T_IEEE_F64LE)));
  const bool is_signed = type.kind == EntryType::Kind::integer;
  hdf5::Handle integer(DDESEM_HDF5(H5Tcopy(is_signed ? H5T_STD_I64LE : H5T_STD_U64LE)));
  DDESEM_HDF5(H5Tset_size(integer, type.bytes));
  return integer;
}

constexpr std::size_t column_buffer_bytes = 256'000;

bool is_worth_compressing(const ColumnShape& shape, std::size_t rows) {
  constexpr std::size_t negligible_bytes = 1 << 20;
  return shape.type.kind == EntryType::Kind::text && rows * shape.row_bytes() > negligible_bytes &&
         H5Zfilter_avail(H5Z_FILTER_DEFLATE) > 0;
}

hdf5::Dataset create_compressed_column(hid_t file, const ColumnShape& shape, hsize_t rows) {
  const hsize_t chunk = std::max<hsize_t>(1, column_buffer_bytes / shape.row_bytes());
  const hdf5::Handle space(DDESEM_HDF5(H5Screate_simple(1, &rows, nullptr)));
  const hdf5::Handle link(DDESEM_HDF5(H5Pcreate(H5P_LINK_CREATE)));
  DDESEM_HDF5(H5Pset_create_intermediate_group(link, 1));
  const hdf5::Handle layout(DDESEM_HDF5(H5Pcreate(H5P_DATASET_CREATE)));
  DDESEM_HDF5(H5Pset_chunk(layout, 1, &chunk));
  DDESEM_HDF5(H5Pset_deflate(layout, 1));
  const hdf5::Handle dataset(DDESEM_HDF5(H5Dcreate2(
      file, shape.path.c_str(), stored_type(shape.type), space, link, layout, H5P_DEFAULT)));
  hdf5::write_attribute(dataset, "long_name", shape.long_name);
  return {file, shape.path};
}

}  // namespace

hdf5::Handle create_results_file(const std::filesystem::path& path, const Signature& names) {
  // The oldest file format, which every reader knows, limits an attribute to 64 kB.
  constexpr std::size_t most_names = 4000;
  const hdf5::Handle access = hdf5::serial_access();
  if (std::max({names.variables.size(), names.parameters.size(), names.state_dependent.size()}) >
      most_names) {
    DDESEM_HDF5(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  }
  return hdf5::Handle(DDESEM_HDF5(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)));
}

void name_codes(const hdf5::Dataset& column, const std::vector<std::string>& names) {
  std::vector<std::int8_t> values(names.size());
  std::iota(values.begin(), values.end(), std::int8_t{0});
  hdf5::write_attribute(column.id(), "flag_values", values);
  hdf5::write_attribute(column.id(), "flag_meanings", join(names, " "));
}

hdf5::Dataset create_column(hid_t file, const ColumnShape& shape, std::size_t rows) {
  hdf5::Dataset dataset =
      hdf5::Dataset::create(file, shape.path, stored_type(shape.type), rows, shape.width);
  hdf5::write_attribute(dataset.id(), "long_name", shape.long_name);
  return dataset;
}

ColumnWriter::ColumnWriter(hid_t file, const ColumnShape& shape, std::size_t rows,
                           LongText long_text)
    : dataset_(long_text == LongText::compressed && is_worth_compressing(shape, rows)
                   ? create_compressed_column(file, shape, rows)
                   : create_column(file, shape, rows)),
      row_bytes_(shape.row_bytes()) {}

void ColumnWriter::append(const void* rows, std::size_t count) {
  buffer_.append(static_cast<const char*>(rows), count * row_bytes_);
  if (buffer_.size() > column_buffer_bytes) finish();
}

void ColumnWriter::finish() {
  const std::size_t count = buffer_.size() / row_bytes_;
  dataset_.write(written_, count, buffer_.data());
  written_ += count;
  buffer_.clear();
}

}  // namespace ddesem
