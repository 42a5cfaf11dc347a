// HDF5's errors as exceptions, owners for its objects, and tables read and written by rows.
#pragma once

#include <hdf5.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace ddesem::hdf5 {

/// Keeps HDF5 from printing its errors, and from closing files at exit, which crashes after a
/// failed write. Opening a file does this too; a program does well to call it before MPI starts.
void initialize();

/// Passes `result` on, or throws RunError with the call's name and the cause if it is negative.
std::int64_t check(std::int64_t result, const char* call);
#define DDESEM_HDF5(call) ::ddesem::hdf5::check(call, #call)

/// The move-only owner of a file, group, dataset, attribute, type, dataspace or property list.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(id) {}
  ~Handle();
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }

  operator hid_t() const { return id_; }

  /// Unlike the destructor, this reports a failure.
  void close();

 private:
  hid_t id_ = -1;
};

/// Properties for a file that one process opens. HDF5's own locks are off, so that a file can be
/// read while it is written.
Handle serial_access();

/// Opens a file for reading, on this process alone.
Handle open_file(const std::filesystem::path& path);

/// Whether `path`, which may have several levels, leads anywhere.
bool exists(hid_t parent, const std::string& path);
bool has_attribute(hid_t object, const std::string& name);

/// These read variable-length and fixed-length strings alike.
std::vector<std::string> read_texts(hid_t object, const std::string& attribute);
std::string read_text(hid_t object, const std::string& attribute);
std::int64_t read_integer(hid_t object, const std::string& attribute);

void write_attribute(hid_t object, const std::string& name, const std::string& value);
void write_attribute(hid_t object, const std::string& name, const std::vector<std::string>& values);
void write_attribute(hid_t object, const std::string& name, const std::vector<std::int8_t>& values);
void write_attribute(hid_t object, const std::string& name, std::int64_t value);
void write_attribute(hid_t object, const std::string& name, double value);

/// Null-padded UTF-8 of a fixed length.
Handle text_type(std::size_t bytes);

/// A dataset of one or two dimensions, whose first counts the rows.
class Dataset {
 public:
  Dataset() = default;
  Dataset(hid_t parent, const std::string& path);

  /// Contiguous, allocated but not filled; missing groups are made. `width` 0 gives one dimension.
  static Dataset create(hid_t parent, const std::string& path, hid_t type, std::size_t rows,
                        std::size_t width = 0);

  hid_t id() const { return id_; }
  std::size_t rows() const { return rows_; }
  std::size_t width() const { return width_; }  ///< 1 for one dimension.
  std::size_t row_bytes() const;

  /// Rows `first` to `first + count` in the type that they are stored in. Not collective.
  void read(std::size_t first, std::size_t count, void* data) const;
  void write(std::size_t first, std::size_t count, const void* data) const;

  /// The same rows, one after another, converted.
  std::vector<double> read_doubles(std::size_t first, std::size_t count) const;
  std::vector<std::int64_t> read_integers(std::size_t first, std::size_t count) const;

 private:
  explicit Dataset(Handle id);
  void read_as(hid_t type, std::size_t first, std::size_t count, void* data) const;
  void require_rows(std::size_t first, std::size_t count) const;
  /// The dataspaces of these rows in memory and in the file.
  std::pair<Handle, Handle> select(std::size_t first, std::size_t count) const;

  Handle id_;
  Handle type_;
  int dimensions_ = 1;
  std::size_t rows_ = 0;
  std::size_t width_ = 1;
};

}  // namespace ddesem::hdf5
