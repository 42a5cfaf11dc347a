#include "ddesem/detail/results/family_store.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "first_encoding.hpp"
#include "saved_fields.hpp"

namespace ddesem {
namespace {

// Release 1.0 began with the index of the family, and these eight bytes are too large for one.
constexpr std::string_view tagged_mark = "FAMILY/2";

// Sorts every member that is called `parameters` by the parameters' names, or undoes that.
void permute_parameters(const Study& study, Family& family, bool undo) {
  const std::vector<std::string>& names = study.model->signature().parameters;
  std::vector<std::size_t> by_name(names.size());
  std::iota(by_name.begin(), by_name.end(), 0);
  std::ranges::sort(by_name, {}, [&](std::size_t i) -> const std::string& { return names[i]; });
  const auto permute = [&](std::vector<double>& values) {
    if (values.size() != names.size()) return;
    const std::vector<double> old = values;
    for (std::size_t i = 0; i < old.size(); ++i)
      values[undo ? by_name[i] : i] = old[undo ? i : by_name[i]];
  };
  tagged::for_each_record(family, [&](auto& record) {
    if constexpr (requires { record.parameters; }) permute(record.parameters);
  });
}

}  // namespace

Bytes encode(const Study& study, Family family) {
  permute_parameters(study, family, false);
  ByteWriter writer;
  tagged::write<Family>(writer, {&family});
  return writer.take().insert(0, tagged_mark);
}

Family decode_family(const Study& study, std::string_view bytes) {
  Family family;
  if (bytes.starts_with(tagged_mark)) {
    ByteReader reader(bytes.substr(tagged_mark.size()));
    tagged::read<Family>(reader, {&family});
  } else {
    family = decode_first_encoding(bytes, study.start.from);
  }
  permute_parameters(study, family, true);
  return family;
}

// The journal has a mesh for each case, and names would outweigh it.
Bytes encode(const Mesh& mesh) {
  const auto& [intervals, degree, breakpoints] = mesh;
  return ByteWriter()(intervals, degree, breakpoints).take();
}

Mesh decode_mesh(std::string_view bytes) {
  Mesh mesh;
  ByteReader{bytes}(mesh.intervals, mesh.degree, mesh.breakpoints);
  return mesh;
}

FamilyStore::FamilyStore(const Study& study, std::function<Bytes(Extent)> read)
    : study_(study), read_(std::move(read)) {}

const Family& FamilyStore::get(std::size_t index, Extent where) {
  constexpr std::int64_t capacity = 32'000'000;
  if (const auto found = kept_.find(index); found != kept_.end()) return found->second;
  // Cases pass through the families in turn, so keeping the most recent ones would gain nothing.
  if (kept_bytes_ + where.size > capacity) {
    kept_.clear();
    kept_bytes_ = 0;
  }
  const Bytes sealed = read_(where);
  const std::optional<std::string_view> bytes = unseal(sealed);
  kept_bytes_ += where.size;
  return kept_.emplace(index, bytes ? decode_family(study_, *bytes) : trace_family(study_, index))
      .first->second;
}

}  // namespace ddesem
