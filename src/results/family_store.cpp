#include "ddesem/detail/results/family_store.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace ddesem {
namespace {

// `transfer` writes a const value to a ByteWriter, or reads a mutable one from a ByteReader. The
// structured bindings stop compiling when a type gains a member that would otherwise be lost.
template <class T, class Plain>
concept Like = std::is_same_v<std::remove_const_t<T>, Plain>;

template <class Archive, Like<Mesh> T>
void transfer(Archive& archive, T& mesh) {
  auto& [intervals, degree, breakpoints] = mesh;
  archive(intervals, degree, breakpoints);
}

template <class Archive, Like<Orbit> T>
void transfer(Archive& archive, T& orbit) {
  auto& [profile, period, parameters] = orbit;
  auto& [mesh, components, values] = profile;
  transfer(archive, mesh);
  archive(components, values, period, parameters);
}

template <class Archive, Like<BranchPoint> T>
void transfer(Archive& archive, T& point) {
  auto& [orbit, tangent, arrival, arclength, min, max, unstable] = point;
  transfer(archive, orbit);
  transfer(archive, tangent);
  archive(arrival, arclength, min, max, unstable);
}

template <class Archive, Like<Bifurcation> T>
void transfer(Archive& archive, T& bifurcation) {
  archive(bifurcation.type, bifurcation.period, bifurcation.parameters, bifurcation.min,
          bifurcation.max);
}

template <class Archive, Like<Crossing> T>
void transfer(Archive& archive, T& crossing) {
  auto& [value, branch, number, met, arclength, branch_index] = crossing;
  archive(value, branch, number, met, arclength, branch_index);
}

template <class T>
void transfer_length(ByteWriter& writer, const std::vector<T>& list) {
  writer(list.size());
}

template <class T>
void transfer_length(ByteReader& reader, std::vector<T>& list) {
  list.resize(reader.next_length());
}

template <class Archive, class List>
void transfer_list(Archive& archive, List& list) {
  transfer_length(archive, list);
  for (auto& entry : list) transfer(archive, entry);
}

template <class Archive, Like<Family> T>
void transfer(Archive& archive, T& family) {
  auto& [index, branches, crossings, notes, failure, absences] = family;
  archive(index, notes, failure);
  transfer_length(archive, absences);
  for (auto& [value, reason] : absences) archive(value, reason);
  transfer_list(archive, crossings);
  transfer_length(archive, branches);
  for (auto& [doublings, points, bifurcations, ending, parent, origin, doubts] : branches) {
    archive(doublings, ending, parent, origin, doubts);
    transfer_list(archive, points);
    transfer_list(archive, bifurcations);
  }
}

template <class T>
Bytes to_bytes(const T& value) {
  ByteWriter writer;
  transfer(writer, value);
  return writer.take();
}

template <class T>
T from_bytes(std::string_view bytes) {
  ByteReader reader(bytes);
  T value;
  transfer(reader, value);
  return value;
}

// Sorts every list of parameters by name, or undoes that.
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
  for (Branch& branch : family.branches) {
    for (BranchPoint& point : branch.points) {
      permute(point.orbit.parameters);
      permute(point.tangent.parameters);
    }
    for (Bifurcation& bifurcation : branch.bifurcations) permute(bifurcation.parameters);
  }
}

}  // namespace

Bytes encode(const Study& study, Family family) {
  permute_parameters(study, family, false);
  return to_bytes(family);
}

Bytes encode(const Mesh& mesh) {
  return to_bytes(mesh);
}

Family decode_family(const Study& study, std::string_view bytes) {
  auto family = from_bytes<Family>(bytes);
  permute_parameters(study, family, true);
  return family;
}

Mesh decode_mesh(std::string_view bytes) {
  return from_bytes<Mesh>(bytes);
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
