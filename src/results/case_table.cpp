#include "ddesem/detail/results/case_table.hpp"

#include <algorithm>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Calls `use(bytes, first)` on pieces of NaN that make up `count` rows of the column.
template <class Use>
void for_blank_rows(const Column& column, std::int64_t count, const Use& use) {
  const auto row_bytes = static_cast<std::int64_t>(column.row_bytes());
  const std::int64_t piece = std::min(count, 1 + 1'000'000 / row_bytes);
  const std::vector<double> blank(piece * row_bytes / sizeof(double), CaseResult::unknown);
  for (std::int64_t done = 0; done < count; done += piece) {
    use(std::string_view(reinterpret_cast<const char*>(blank.data()),
                         std::min(piece, count - done) * row_bytes),
        done);
  }
}

// At any depth; none if there is no such group.
std::vector<std::string> dataset_paths(hid_t file, const std::string& path) {
  if (!hdf5::exists(file, path)) return {};
  const hdf5::Handle object(DDESEM_HDF5(H5Oopen(file, path.c_str(), H5P_DEFAULT)));
  if (H5Iget_type(object) != H5I_GROUP) return {path};
  std::vector<std::string> names;
  const auto note = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  DDESEM_HDF5(H5Literate(object, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, note, &names));
  std::vector<std::string> paths;
  for (const std::string& name : names) {
    for (std::string& inner : dataset_paths(file, (path + "/").append(name))) {
      paths.push_back(std::move(inner));
    }
  }
  return paths;
}

}  // namespace

CaseResult pending_result(const Study& study, const Case& item) {
  CaseResult result;
  for (const Quad value : parameters_at(study, item.family, item.crossing.value)) {
    result.parameters.push_back(static_cast<double>(value));
    result.parameters_low.push_back(study.solver.quad ? low_part(value) : 0);
  }
  for (const int free : study.solver.free) {
    result.parameters[free] = result.parameters_low[free] = CaseResult::unknown;
  }
  return result;
}

// The file decides which columns there are: one that it lacks is younger than it, and is left out.
void CaseTable::Group::open(hid_t file, std::vector<Column> columns, std::int64_t rows) {
  for (Column& column : columns) {
    if (!hdf5::exists(file, column.path)) continue;
    hdf5::Dataset dataset(file, column.path);
    if (column.text) column.fit_text(dataset.row_bytes());
    if (dataset.rows() != rows || dataset.row_bytes() != column.row_bytes()) {
      throw RunError("/" + column.path + " has another shape than this sweep needs");
    }
    members.push_back({std::move(column), std::move(dataset), {}});
  }
}

void CaseTable::Group::extend(std::int64_t first, std::int64_t count) {
  if (runs.empty() || runs.back().offset + runs.back().size != first) runs.push_back({first, 0});
  runs.back().size += count;
}

void CaseTable::Group::write(const Buffered& member) const {
  const char* next = member.bytes.data();
  for (const Extent& run : runs) {
    member.dataset.write(run.offset, run.size, next);
    next += run.size * member.column.row_bytes();
  }
}

std::vector<Bytes> CaseTable::Group::read(std::int64_t first, std::int64_t count) const {
  std::vector<Bytes> contents;
  for (const Buffered& member : members) {
    contents.emplace_back(count * member.column.row_bytes(), '\0');
    member.dataset.read(first, count, contents.back().data());
  }
  return contents;
}

std::string_view CaseTable::Group::slice(const std::vector<Bytes>& contents, std::size_t member,
                                         std::size_t first, std::size_t count) const {
  const std::size_t row_bytes = members[member].column.row_bytes();
  return std::string_view(contents[member]).substr(first * row_bytes, count * row_bytes);
}

std::size_t CaseTable::Group::index_of(const std::string& path) const {
  const auto has_path = [&](const Buffered& member) { return member.column.path == path; };
  const auto found = std::ranges::find_if(members, has_path);
  if (found == members.end()) throw RunError("/" + path + " is missing");
  return found - members.begin();
}

void CaseTable::Group::require_all_known(hid_t file, const std::string& group) const {
  const auto path_of = [](const Buffered& member) -> const auto& {
    return member.column.path;
  };
  for (const std::string& path : dataset_paths(file, group)) {
    if (std::ranges::binary_search(members, path, {}, path_of)) continue;
    throw RunError("it has the column /" + path + ", which this release of ddesem cannot fill");
  }
}

CaseTable::CaseTable(hid_t file, const Study& study, std::int64_t cases, std::int64_t points)
    : study_(study) {
  cases_.open(file, case_columns(study), cases);
  profiles_.open(file, profile_columns(study), points);
  status_ = cases_.index_of("cases/status");
  checksum_ = cases_.index_of("cases/checksum");
  offset_ = cases_.index_of("cases/profile_offset");
  seconds_ = cases_.index_of("cases/seconds");
  // Without these, a case would be reported as solved and have no orbit.
  for (const char* path : {"cases/message", "cases/L", "cases/m", "cases/period"}) {
    cases_.index_of(path);
  }
  if (study.profiles) {
    for (const char* path : {"profiles/t", "profiles/y"}) profiles_.index_of(path);
  }
  // A checksum covers every column of the file, so none may be left unwritten.
  cases_.require_all_known(file, "cases");
  profiles_.require_all_known(file, "profiles");
}

void CaseTable::add(const Case& item, const CaseResult& result) {
  constexpr std::size_t capacity = 8'000'000;
  const bool is_finished = result.status != Status::pending;
  std::uint32_t checksum = 0;
  // A row that fails halfway would put all later ones out of step, so then none is written.
  try {
    for (std::size_t k = 0; k < cases_.members.size(); ++k) {
      if (k == checksum_) continue;
      const std::string_view cell = buffer(cases_.members[k], item, result);
      if (is_finished && is_summed(k)) checksum = crc32(cell, checksum);
    }
    if (is_finished) checksum = add_profile(item, result, checksum);
    append_raw(cases_.members[checksum_].bytes, &checksum);
    cases_.extend(item.row, 1);
  } catch (...) {
    discard();
    throw;
  }
  if (buffered_bytes_ > capacity) flush();
}

std::string_view CaseTable::buffer(Buffered& member, const Case& item, const CaseResult& result) {
  const std::size_t start = member.bytes.size();
  member.column.append(member.bytes, item, result);
  buffered_bytes_ += member.bytes.size() - start;
  return std::string_view(member.bytes).substr(start);
}

std::uint32_t CaseTable::add_profile(const Case& item, const CaseResult& result,
                                     std::uint32_t checksum) {
  for (Buffered& member : profiles_.members) {
    if (is_stored(result.status)) {
      checksum = crc32(buffer(member, item, result), checksum);
    } else {
      for_blank_rows(member.column, item.points(),
                     [&](std::string_view blank, std::int64_t /*first*/) {
                       checksum = crc32(blank, checksum);
                     });
    }
  }
  if (is_stored(result.status)) profiles_.extend(item.first_point, item.points());
  return checksum;
}

void CaseTable::flush() {
  const Buffered& status = cases_.members[status_];
  try {
    for (const Group* group : {&profiles_, &cases_}) {
      for (const Buffered& member : group->members) {
        if (&member != &status) group->write(member);
      }
    }
    cases_.write(status);
  } catch (...) {
    discard();
    throw;
  }
  discard();
}

void CaseTable::discard() {
  for (Group* group : {&profiles_, &cases_}) {
    for (Buffered& member : group->members) Bytes().swap(member.bytes);
    group->runs.clear();
  }
  buffered_bytes_ = 0;
}

void CaseTable::blank_profiles(std::int64_t first, std::int64_t count) const {
  for (const Buffered& member : profiles_.members) {
    for_blank_rows(member.column, count, [&](std::string_view blank, std::int64_t done) {
      member.dataset.write(first + done, blank.size() / member.column.row_bytes(), blank.data());
    });
  }
}

std::vector<Verdict> CaseTable::inspect(std::span<const Case> items) {
  const Case& first = items.front();
  const std::vector<Bytes> rows = cases_.read(first.row, std::ssize(items));
  std::vector<Verdict> verdicts(items.size());
  if (rows[status_].find_first_not_of('\0') == Bytes::npos) return verdicts;
  const std::vector<Bytes> points = profiles_.read(
      first.first_point, items.back().first_point + items.back().points() - first.first_point);
  const std::size_t message = cases_.index_of("cases/message");

  for (std::size_t i = 0; i < items.size(); ++i) {
    const Case& item = items[i];
    const auto cell = [&](std::size_t k) { return cases_.slice(rows, k, i, 1); };
    const auto code = ByteReader(cell(status_)).next<std::uint8_t>();
    if (code == 0) continue;
    std::uint32_t sum = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) sum = is_summed(k) ? crc32(cell(k), sum) : sum;
    for (std::size_t k = 0; k < points.size(); ++k) {
      sum = crc32(profiles_.slice(points, k, item.first_point - first.first_point, item.points()),
                  sum);
    }
    if (sum == ByteReader(cell(checksum_)).next<std::uint32_t>() && code < status_names.size() &&
        ByteReader(cell(offset_)).next<std::int64_t>() ==
            (study_.profiles ? item.first_point : -1)) {
      verdicts[i].status = static_cast<Status>(code);
      verdicts[i].message = cell(message).substr(0, cell(message).find('\0'));
    } else {
      verdicts[i].damaged = true;
      blank_profiles(item.first_point, item.points());
      add(item, pending_result(study_, item));
    }
  }
  flush();
  return verdicts;
}

}  // namespace ddesem
