#include "ddesem/detail/support/hdf5.hpp"

#include <array>
#include <cstring>

#include "ddesem/support/error.hpp"

namespace ddesem::hdf5 {
namespace {

// The innermost error comes first. One from the system reads "..., error message = 'TEXT', ...".
herr_t keep_first_cause(unsigned depth, const H5E_error2_t* error, void* cause) {
  if (depth > 0 || error->desc == nullptr) return 0;
  std::string text = error->desc;
  const std::string mark = "error message = '";
  if (const std::size_t at = text.find(mark); at != std::string::npos) {
    text.erase(0, at + mark.size());
    text = text.substr(0, text.find('\''));
  }
  *static_cast<std::string*>(cause) = text;
  return 0;
}

Handle utf8_type(std::size_t size) {
  Handle type(DDESEM_HDF5(H5Tcopy(H5T_C_S1)));
  DDESEM_HDF5(H5Tset_size(type, size));
  DDESEM_HDF5(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle scalar_space() {
  return Handle(DDESEM_HDF5(H5Screate(H5S_SCALAR)));
}

Handle list_space(hsize_t count) {
  return Handle(DDESEM_HDF5(H5Screate_simple(1, &count, nullptr)));
}

void store_attribute(hid_t object, const std::string& name, hid_t type, hid_t space,
                     const void* data) {
  const Handle attribute(
      DDESEM_HDF5(H5Acreate2(object, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT)));
  if (H5Sget_simple_extent_npoints(space) > 0) DDESEM_HDF5(H5Awrite(attribute, type, data));
}

std::size_t count_entries(hid_t attribute) {
  const Handle space(DDESEM_HDF5(H5Aget_space(attribute)));
  return DDESEM_HDF5(H5Sget_simple_extent_npoints(space));
}

void require_one_entry(std::size_t count, const std::string& attribute) {
  if (count != 1) throw RunError("the attribute '" + attribute + "' is not a single value");
}

}  // namespace

void initialize() {
  static_cast<void>(H5dont_atexit());
  static_cast<void>(H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr));
}

std::int64_t check(std::int64_t result, const char* call) {
  if (result >= 0) return result;
  std::string cause = "unknown cause";
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first_cause, &cause);
  throw RunError(cause + " (in " + std::string(call, std::strcspn(call, "(")) + ")");
}

Handle::~Handle() {
  if (id_ >= 0) H5Idec_ref(id_);
}

void Handle::close() {
  if (id_ >= 0) DDESEM_HDF5(H5Idec_ref(std::exchange(id_, -1)));
}

Handle serial_access() {
  initialize();
  Handle access(DDESEM_HDF5(H5Pcreate(H5P_FILE_ACCESS)));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
  DDESEM_HDF5(H5Pset_file_locking(access, false, true));
#endif
  return access;
}

Handle open_file(const std::filesystem::path& path) {
  const Handle access = serial_access();
  return Handle(DDESEM_HDF5(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access)));
}

bool exists(hid_t parent, const std::string& path) {
  for (std::size_t end = path.find('/', 1);; end = path.find('/', end + 1)) {
    if (H5Lexists(parent, path.substr(0, end).c_str(), H5P_DEFAULT) <= 0) return false;
    if (end == std::string::npos) return true;
  }
}

bool has_attribute(hid_t object, const std::string& name) {
  return H5Aexists(object, name.c_str()) > 0;
}

std::vector<std::string> read_texts(hid_t object, const std::string& attribute) {
  const Handle id(DDESEM_HDF5(H5Aopen(object, attribute.c_str(), H5P_DEFAULT)));
  const Handle type(DDESEM_HDF5(H5Aget_type(id)));
  const std::size_t count = count_entries(id);
  std::vector<std::string> texts;
  if (count == 0) return texts;
  if (H5Tget_class(type) != H5T_STRING) {
    throw RunError("the attribute '" + attribute + "' is not text");
  }
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    DDESEM_HDF5(H5Aread(id, type, static_cast<void*>(pointers.data())));
    for (char* text : pointers) {
      texts.emplace_back(text != nullptr ? text : "");
      H5free_memory(text);
    }
    return texts;
  }
  const std::size_t width = H5Tget_size(type);
  std::vector<char> bytes(count * width);
  DDESEM_HDF5(H5Aread(id, type, bytes.data()));
  for (std::size_t i = 0; i < count; ++i) {
    texts.emplace_back(&bytes[i * width], strnlen(&bytes[i * width], width));
  }
  return texts;
}

std::string read_text(hid_t object, const std::string& attribute) {
  const std::vector<std::string> texts = read_texts(object, attribute);
  require_one_entry(texts.size(), attribute);
  return texts.front();
}

std::int64_t read_integer(hid_t object, const std::string& attribute) {
  const Handle id(DDESEM_HDF5(H5Aopen(object, attribute.c_str(), H5P_DEFAULT)));
  require_one_entry(count_entries(id), attribute);
  std::int64_t value = 0;
  DDESEM_HDF5(H5Aread(id, H5T_NATIVE_INT64, &value));
  return value;
}

void write_attribute(hid_t object, const std::string& name, const std::string& value) {
  const char* text = value.c_str();
  store_attribute(object, name, utf8_type(H5T_VARIABLE), scalar_space(),
                  static_cast<const void*>(&text));
}

void write_attribute(hid_t object, const std::string& name,
                     const std::vector<std::string>& values) {
  std::vector<const char*> texts;
  texts.reserve(values.size());
  for (const std::string& value : values) texts.push_back(value.c_str());
  store_attribute(object, name, utf8_type(H5T_VARIABLE), list_space(texts.size()),
                  static_cast<const void*>(texts.data()));
}

void write_attribute(hid_t object, const std::string& name,
                     const std::vector<std::int8_t>& values) {
  store_attribute(object, name, H5T_NATIVE_INT8, list_space(values.size()), values.data());
}

void write_attribute(hid_t object, const std::string& name, std::int64_t value) {
  store_attribute(object, name, H5T_NATIVE_INT64, scalar_space(), &value);
}

void write_attribute(hid_t object, const std::string& name, double value) {
  store_attribute(object, name, H5T_NATIVE_DOUBLE, scalar_space(), &value);
}

Handle text_type(std::size_t bytes) {
  Handle type = utf8_type(bytes);
  DDESEM_HDF5(H5Tset_strpad(type, H5T_STR_NULLPAD));
  return type;
}

Dataset::Dataset(hid_t parent, const std::string& path)
    : Dataset(Handle(DDESEM_HDF5(H5Dopen2(parent, path.c_str(), H5P_DEFAULT)))) {}

Dataset::Dataset(Handle id) : id_(std::move(id)), type_(DDESEM_HDF5(H5Dget_type(id_))) {
  const Handle space(DDESEM_HDF5(H5Dget_space(id_)));
  dimensions_ = H5Sget_simple_extent_ndims(space);
  if (dimensions_ < 1 || dimensions_ > 2) throw RunError("a dataset is not a table");
  std::array<hsize_t, 2> extent{0, 1};
  DDESEM_HDF5(H5Sget_simple_extent_dims(space, extent.data(), nullptr));
  rows_ = extent[0];
  width_ = extent[1];
}

Dataset Dataset::create(hid_t parent, const std::string& path, hid_t type, std::size_t rows,
                        std::size_t width) {
  const std::array<hsize_t, 2> extent{rows, width};
  const Handle space(DDESEM_HDF5(H5Screate_simple(width > 0 ? 2 : 1, extent.data(), nullptr)));
  const Handle link(DDESEM_HDF5(H5Pcreate(H5P_LINK_CREATE)));
  DDESEM_HDF5(H5Pset_create_intermediate_group(link, 1));
  const Handle layout(DDESEM_HDF5(H5Pcreate(H5P_DATASET_CREATE)));
  DDESEM_HDF5(H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY));
  DDESEM_HDF5(H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER));
  return Dataset(Handle(
      DDESEM_HDF5(H5Dcreate2(parent, path.c_str(), type, space, link, layout, H5P_DEFAULT))));
}

std::size_t Dataset::row_bytes() const {
  return width_ * H5Tget_size(type_);
}

void Dataset::require_rows(std::size_t first, std::size_t count) const {
  if (first <= rows_ && count <= rows_ - first) return;
  throw RunError("a dataset of " + std::to_string(rows_) + " rows has no " + std::to_string(count) +
                 " rows from row " + std::to_string(first));
}

std::pair<Handle, Handle> Dataset::select(std::size_t first, std::size_t count) const {
  require_rows(first, count);
  const std::array<hsize_t, 2> start{first, 0};
  const std::array<hsize_t, 2> extent{count, width_};
  Handle in_file(DDESEM_HDF5(H5Dget_space(id_)));
  DDESEM_HDF5(
      H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr));
  return {Handle(DDESEM_HDF5(H5Screate_simple(dimensions_, extent.data(), nullptr))),
          std::move(in_file)};
}

void Dataset::read_as(hid_t type, std::size_t first, std::size_t count, void* data) const {
  if (count == 0) return;
  const auto [in_memory, in_file] = select(first, count);
  DDESEM_HDF5(H5Dread(id_, type, in_memory, in_file, H5P_DEFAULT, data));
}

void Dataset::read(std::size_t first, std::size_t count, void* data) const {
  read_as(type_, first, count, data);
}

void Dataset::write(std::size_t first, std::size_t count, const void* data) const {
  if (count == 0) return;
  const auto [in_memory, in_file] = select(first, count);
  DDESEM_HDF5(H5Dwrite(id_, type_, in_memory, in_file, H5P_DEFAULT, data));
}

std::vector<double> Dataset::read_doubles(std::size_t first, std::size_t count) const {
  require_rows(first, count);
  std::vector<double> values(count * width_);
  read_as(H5T_NATIVE_DOUBLE, first, count, values.data());
  return values;
}

std::vector<std::int64_t> Dataset::read_integers(std::size_t first, std::size_t count) const {
  require_rows(first, count);
  std::vector<std::int64_t> values(count * width_);
  read_as(H5T_NATIVE_INT64, first, count, values.data());
  return values;
}

}  // namespace ddesem::hdf5
