#include "ddesem/detail/results/series_table.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "column_list.hpp"
#include "column_writer.hpp"
#include "ddesem/detail/results/results_header.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr const char* series_times_path = "simulation/t";
constexpr const char* series_values_path = "simulation/y";

// Parallel HDF5 writes only types of a fixed size. A large sweep, whose file the whole width would
// bloat, still has room for the time and the cause. Every shard has the same.
std::size_t series_message_bytes(const Study& study) {
  constexpr std::size_t negligible_bytes = 4 << 20;
  constexpr std::size_t narrowest = 160;
  return std::clamp(negligible_bytes / count_families(study), narrowest, whole_message_bytes);
}

// A row is summed in the order of the paths.
std::vector<ColumnOf<SeriesRow>> series_columns(const Study& study) {
  ColumnList<SeriesRow> list("simulation");
  list.number<std::int64_t>("run", "row of the run in the whole sweep", &SeriesRow::run);
  list.number<std::int8_t>("status", "outcome of the run", &SeriesRow::status);
  list.text("message", "why it stopped early", &SeriesRow::message, series_message_bytes(study));
  list.add("checksum", "CRC-32 of the run", {EntryType::Kind::unsigned_integer, 4}, 0, {});
  list.named_reals("parameters", "parameter", study.model->signature().parameters,
                   &SeriesRow::parameters);
  std::vector<ColumnOf<SeriesRow>> columns = list.take();
  std::ranges::sort(columns, {}, &ColumnShape::path);
  return columns;
}

double series_row_bytes(const Study& study) {
  double bytes = series_bytes(study);
  for (const ColumnShape& column : series_columns(study)) bytes += column.row_bytes();
  return bytes;
}

std::string_view bytes_of_reals(std::span<const double> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

using SeriesShape = std::array<hsize_t, 3>;

SeriesShape series_shape(const Study& study, std::int64_t rows) {
  return {static_cast<hsize_t>(rows), study.simulation.times.size(),
          static_cast<hsize_t>(study.model->size())};
}

// Calls `transfer(in_memory, in_file, offset)` with the dataspaces of the rows of /simulation/y
// from `first` on. MPI-IO counts bytes in 32 bits, so a single row goes in pieces, each `offset`
// values from its start.
template <class Transfer>
void transfer_series(hid_t values, std::int64_t first, const SeriesShape& shape,
                     const Transfer& transfer) {
  const auto [rows, times, variables] = shape;
  const auto values_in_a_piece = static_cast<hsize_t>(SeriesTable::piece_bytes / sizeof(double));
  const hsize_t piece = rows > 1 ? times : 1 + values_in_a_piece / variables;
  for (hsize_t time = 0; time < times; time += piece) {
    const SeriesShape start{static_cast<hsize_t>(first), time, 0};
    const SeriesShape extent{rows, std::min(piece, times - time), variables};
    const hdf5::Handle in_memory(DDESEM_HDF5(H5Screate_simple(3, extent.data(), nullptr)));
    const hdf5::Handle in_file(DDESEM_HDF5(H5Dget_space(values)));
    DDESEM_HDF5(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, extent.data(),
                                    nullptr));
    transfer(in_memory, in_file, time * variables);
  }
}

void create_series_values(hid_t file, const Study& study, std::int64_t rows) {
  const SeriesShape shape = series_shape(study, rows);
  const hdf5::Handle space(DDESEM_HDF5(H5Screate_simple(3, shape.data(), nullptr)));
  const hdf5::Handle layout(DDESEM_HDF5(H5Pcreate(H5P_DATASET_CREATE)));
  DDESEM_HDF5(H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY));
  DDESEM_HDF5(H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER));
  const hdf5::Handle values(DDESEM_HDF5(H5Dcreate2(file, series_values_path, H5T_IEEE_F64LE, space,
                                                   H5P_DEFAULT, layout, H5P_DEFAULT)));
  hdf5::write_attribute(values, "long_name", std::string("each run, time and variable"));
  hdf5::write_attribute(values, "tolerance", study.simulation.tolerance);
}

bool has_series_shape(hid_t values, const SeriesShape& needed) {
  const hdf5::Handle space(DDESEM_HDF5(H5Dget_space(values)));
  if (H5Sget_simple_extent_ndims(space) != 3) return false;
  SeriesShape shape{};
  DDESEM_HDF5(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape == needed;
}

// Writing every byte now also claims the space, so the disk cannot fill up under the sweep.
bool fill_with_pending_runs(hid_t file, const Study& study, Shard shard,
                            const std::function<bool()>& wants_stop) {
  SeriesTable table(file, study, shard);
  table.restore_times();
  for (std::int64_t row = 0, rows = count_series_rows(study, shard); row < rows; ++row) {
    if (row % table.rows_in_a_piece() == 0 && wants_stop()) return false;
    table.add(pending_series_row(study, shard, row));
  }
  table.flush();
  return true;
}

}  // namespace

std::int64_t count_series_rows(const Study& study, Shard shard) {
  const auto runs = static_cast<std::int64_t>(count_families(study));
  return (runs + shard.count - shard.index) / shard.count;
}

SeriesRow pending_series_row(const Study& study, Shard shard, std::int64_t row) {
  const std::int64_t run = row * shard.count + shard.index - 1;
  const std::vector<Quad> exact = parameters_at(study, run, 0);
  return {row, run, std::vector<double>(exact.begin(), exact.end())};
}

double series_bytes(const Study& study) {
  return static_cast<double>(study.simulation.times.size() * sizeof(double)) * study.model->size();
}

double series_table_bytes(const Study& study, Shard shard) {
  return static_cast<double>(study.simulation.times.size() * sizeof(double)) +
         static_cast<double>(count_series_rows(study, shard)) * series_row_bytes(study);
}

bool lay_out_series(const std::filesystem::path& path, const RunFile& run, Shard shard,
                    const std::string& command_line, const std::function<bool()>& wants_stop) {
  const Study& study = run.study;
  const std::int64_t rows = count_series_rows(study, shard);
  hdf5::Handle file = create_results_file(path, study.model->signature());
  write_header(file, run, shard, static_cast<std::int64_t>(count_families(study)), command_line);
  for (const ColumnShape& column : series_columns(study)) create_column(file, column, rows);
  name_codes(hdf5::Dataset(file, "simulation/status"), series_status_names);
  create_column(file, {series_times_path, "time", {}}, study.simulation.times.size());
  // The values come last, so that a truncated copy still opens.
  DDESEM_HDF5(H5Fflush(file, H5F_SCOPE_LOCAL));
  create_series_values(file, study, rows);
  if (!fill_with_pending_runs(file, study, shard, wants_stop)) return false;
  DDESEM_HDF5(H5Fflush(file, H5F_SCOPE_LOCAL));
  file.close();
  return true;
}

SeriesTable::SeriesTable(hid_t file, const Study& study, Shard shard)
    : study_(study),
      shard_(shard),
      columns_(series_columns(study)),
      times_(file, series_times_path),
      values_(DDESEM_HDF5(H5Dopen2(file, series_values_path, H5P_DEFAULT))),
      status_(index_of("status")),
      checksum_(index_of("checksum")),
      message_(index_of("message")),
      checksum_of_times_(crc32(bytes_of_reals(study.simulation.times))),
      rows_in_a_piece_(
          static_cast<std::int64_t>(std::max(1.0, piece_bytes / series_row_bytes(study)))) {
  const auto require = [](bool fits, const std::string& path) {
    if (!fits) throw RunError("/" + path + " has another shape than this sweep needs");
  };
  const std::int64_t rows = count_series_rows(study, shard);
  for (const ColumnShape& column : columns_) {
    const hdf5::Dataset& dataset = datasets_.emplace_back(file, column.path);
    require(std::cmp_equal(dataset.rows(), rows) && dataset.row_bytes() == column.row_bytes(),
            column.path);
  }
  require(times_.rows() == study.simulation.times.size() && times_.row_bytes() == sizeof(double),
          series_times_path);
  require(has_series_shape(values_, series_shape(study, rows)), series_values_path);
}

std::size_t SeriesTable::index_of(const std::string& name) const {
  return std::ranges::find(columns_, "simulation/" + name, &ColumnShape::path) - columns_.begin();
}

void SeriesTable::add(SeriesRow row) {
  if (row.status == SeriesStatus::pending) {
    row.values.assign(study_.simulation.times.size() * study_.model->size(), CaseResult::unknown);
  }
  buffer_.push_back(std::move(row));
  if (std::ssize(buffer_) >= rows_in_a_piece_) flush();
}

void SeriesTable::flush() {
  const std::vector<SeriesRow> rows = std::exchange(buffer_, {});
  for (std::size_t first = 0, end = 1; first < rows.size(); ++end) {
    if (end < rows.size() && rows[end].row == rows[end - 1].row + 1) continue;
    write(std::span(rows).subspan(first, end - first));
    first = end;
  }
}

std::uint32_t SeriesTable::checksum_of_cells(const std::vector<Bytes>& cells,
                                             std::size_t row) const {
  std::uint32_t sum = checksum_of_times_;
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    const std::size_t bytes = columns_[k].row_bytes();
    if (k != checksum_) sum = crc32(std::string_view(cells[k]).substr(row * bytes, bytes), sum);
  }
  return sum;
}

void SeriesTable::write(std::span<const SeriesRow> neighbours) const {
  std::vector<Bytes> cells(columns_.size());
  std::vector<double> joined;  // A single row may be too large to be copied.
  for (std::size_t i = 0; i < neighbours.size(); ++i) {
    const SeriesRow& row = neighbours[i];
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      if (k != checksum_) columns_[k].append(cells[k], row);
    }
    const std::uint32_t sum = row.status == SeriesStatus::pending
                                  ? 0
                                  : crc32(bytes_of_reals(row.values), checksum_of_cells(cells, i));
    append_raw(cells[checksum_], &sum);
    if (neighbours.size() > 1) joined.insert(joined.end(), row.values.begin(), row.values.end());
  }
  const std::int64_t first = neighbours.front().row;
  const std::vector<double>& values = neighbours.size() > 1 ? joined : neighbours.front().values;
  const auto put = [&](hid_t in_memory, hid_t in_file, std::size_t offset) {
    DDESEM_HDF5(
        H5Dwrite(values_, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, &values[offset]));
  };
  transfer_series(values_, first, series_shape(study_, std::ssize(neighbours)), put);
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    if (k != status_) datasets_[k].write(first, neighbours.size(), cells[k].data());
  }
  datasets_[status_].write(first, neighbours.size(), cells[status_].data());
}

void SeriesTable::restore_times() const {
  const std::vector<double>& times = study_.simulation.times;
  if (bytes_of_reals(times_.read_doubles(0, times.size())) == bytes_of_reals(times)) return;
  times_.write(0, times.size(), times.data());
}

std::vector<SeriesVerdict> SeriesTable::inspect(std::int64_t first, std::int64_t count) {
  std::vector<Bytes> cells;
  for (const hdf5::Dataset& dataset : datasets_) {
    dataset.read(first, count, cells.emplace_back(count * dataset.row_bytes(), '\0').data());
  }
  std::vector<SeriesVerdict> verdicts(count);
  if (cells[status_].find_first_not_of('\0') == Bytes::npos) return verdicts;
  const std::size_t length = study_.simulation.times.size() * study_.model->size();
  std::vector<double> values(count * length);
  const auto get = [&](hid_t in_memory, hid_t in_file, std::size_t offset) {
    DDESEM_HDF5(
        H5Dread(values_, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, &values[offset]));
  };
  transfer_series(values_, first, series_shape(study_, count), get);

  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    const auto cell = [&](std::size_t k) {
      return std::string_view(cells[k]).substr(i * columns_[k].row_bytes(),
                                               columns_[k].row_bytes());
    };
    const auto code = ByteReader(cell(status_)).next<std::uint8_t>();
    if (code == 0) continue;
    const std::uint32_t sum = crc32(bytes_of_reals(std::span(values).subspan(i * length, length)),
                                    checksum_of_cells(cells, i));
    verdicts[i].damaged = sum != ByteReader(cell(checksum_)).next<std::uint32_t>() ||
                          code >= series_status_names.size();
    if (verdicts[i].damaged) continue;
    verdicts[i].status = static_cast<SeriesStatus>(code);
    verdicts[i].message = cell(message_).substr(0, cell(message_).find('\0'));
  }
  values = std::vector<double>();  // A pending row needs as much again.
  for (std::int64_t i = 0; i < count; ++i) {
    if (verdicts[i].damaged) add(pending_series_row(study_, shard_, first + i));
  }
  flush();
  return verdicts;
}

}  // namespace ddesem
