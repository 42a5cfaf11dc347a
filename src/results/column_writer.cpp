#include "column_writer.hpp"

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

}  // namespace

hdf5::Dataset create_column(hid_t file, const ColumnShape& shape, std::size_t rows) {
  hdf5::Dataset dataset =
      hdf5::Dataset::create(file, shape.path, stored_type(shape.type), rows, shape.width);
  hdf5::write_attribute(dataset.id(), "long_name", shape.long_name);
  return dataset;
}

void ColumnWriter::append(const void* rows, std::size_t count) {
  constexpr std::size_t capacity = 256'000;
  buffer_.append(static_cast<const char*>(rows), count * row_bytes_);
  if (buffer_.size() > capacity) finish();
}

void ColumnWriter::finish() {
  const std::size_t count = buffer_.size() / row_bytes_;
  dataset_.write(written_, count, buffer_.data());
  written_ += count;
  buffer_.clear();
}

}  // namespace ddesem
