#include <algorithm>
#include <climits>
#include <functional>

#include "ddesem/detail/input/values_text.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"
#include "sections.hpp"

namespace ddesem {
namespace {

const Keywords spacing_keywords = {"uniform", "adaptive"};

ValueList read_sizes(const RunKey& key, std::size_t most, Scope& scope) {
  ValueList list(key.value(), ItemKind::whole, scope);
  whole_number(list.lowest(), 1, most, key.name, list.where());
  whole_number(list.highest(), 1, most, key.name, list.where());
  return list;
}

std::vector<int> whole_values(const ValueList& list, std::string_view name, Warnings& warnings) {
  std::vector<int> sizes;
  for (const Quad value : list.distinct_values(warnings)) {
    sizes.push_back(whole_number(value, 1, INT_MAX, name, list.where()));
  }
  return sizes;
}

std::vector<double> read_breakpoints(const RunKey& key, Scope& scope) {
  const ValueList list(key.value(), ItemKind::real, scope);
  if (list.lowest() < 0 || list.highest() > 1) {
    throw InputError(list.where(),
                     "breakpoints are fractions of the period, from 0 to 1, but "
                     "these run from " +
                         to_text(list.lowest()) + " to " + to_text(list.highest()));
  }
  std::vector<double> points;
  for (const Quad value : list.values()) points.push_back(static_cast<double>(value));
  if (points.front() != 0) points.insert(points.begin(), 0);
  if (points.back() != 1) points.push_back(1);
  const auto fault = std::adjacent_find(points.begin(), points.end(), std::greater_equal<>());
  if (fault != points.end()) {
    throw InputError(list.where(), "breakpoints must increase, but " + to_text(fault[1], 15) +
                                       " follows " + to_text(fault[0], 15));
  }
  return points;
}

void read_spacing(const RunKey& key, KeyReading& reading) {
  MeshOptions& mesh = reading.study.mesh;
  const std::string word = word_of(key);
  if (word.find_first_not_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos &&
      (std::ranges::count(spacing_keywords, word) > 0 ||
       !reading.scope.find_parameter(key.entry.value.text))) {
    mesh.spacing = static_cast<MeshOptions::Spacing>(
        read_keyword(key, spacing_keywords, " or a list of breakpoints"));
  } else {
    mesh.spacing = MeshOptions::Spacing::given;
    mesh.breakpoints = read_breakpoints(key, reading.scope);
  }
}

std::string spacing_setting(const Study& study) {
  const MeshOptions& mesh = study.mesh;
  return mesh.spacing == MeshOptions::Spacing::given ? setting_text(mesh.breakpoints)
                                                     : keyword_of(mesh.spacing, spacing_keywords);
}

// The key that fixes a part of the mesh; null if none does.
const RunKey* key_of_fixed_mesh(const RunKeys& keys, const MeshOptions& mesh) {
  if (const RunKey* key = keys.find("mesh", "L")) return key;
  if (const RunKey* key = keys.find("mesh", "m")) return key;
  return mesh.spacing == MeshOptions::Spacing::given ? keys.find("mesh", "spacing") : nullptr;
}

ValueList read_intervals(const RunKeys& keys, const MeshOptions& mesh, Scope& scope) {
  const RunKey* const key = keys.find("mesh", "L");
  if (mesh.spacing != MeshOptions::Spacing::given)
    return read_sizes(*key, limits::intervals, scope);
  const std::size_t count = mesh.breakpoints.size() - 1;
  if (key == nullptr) {
    return {{std::to_string(count), keys.find("mesh", "spacing")->where()}, ItemKind::whole, scope};
  }
  ValueList list = read_sizes(*key, limits::intervals, scope);
  if (list.lowest() == Quad(count) && list.highest() == Quad(count)) return list;
  throw InputError(key->where(), "the breakpoints of 'spacing' make " + counted(count, "interval") +
                                     ", and L differs; leave L out");
}

void read_fixed_mesh(const RunKeys& keys, double orbits, Scope& scope, Warnings& warnings,
                     MeshOptions& mesh) {
  const RunKey* const degree_key = keys.find("mesh", "m");
  const bool has_intervals = keys.find("mesh", "L") != nullptr || !mesh.breakpoints.empty();
  // What is wrong with a list is said before what is missing beside it.
  std::optional<ValueList> intervals;
  std::optional<ValueList> degrees;
  if (has_intervals) intervals = read_intervals(keys, mesh, scope);
  if (degree_key != nullptr) degrees = read_sizes(*degree_key, limits::degree, scope);
  if (!intervals || !degrees) {
    throw InputError(
        key_of_fixed_mesh(keys, mesh)->where(),
        std::string("the mesh needs both L and m: add ") +
            (degrees ? "the number of intervals, as in L = 20" : "the degree, as in m = 8") +
            ", or give only a tolerance");
  }
  const bool has_both_ends =
      mesh.nodes == NodeFamily::lobatto || mesh.nodes == NodeFamily::chebyshev2;
  if (has_both_ends && degrees->lowest() < 2) {
    throw InputError(degrees->where(),
                     "these nodes include both ends of each interval, so m "
                     "must be at least 2");
  }
  const auto points = static_cast<double>(intervals->highest() * degrees->highest());
  check_limit(intervals->where(), points * static_cast<double>(scope.variables().size()),
              limits::unknowns, "unknowns in one case (L × m × variables)");
  check_limit(intervals->where(), orbits * static_cast<double>(intervals->size() * degrees->size()),
              limits::cases, "cases");
  mesh.intervals = whole_values(*intervals, "L", warnings);
  mesh.degrees = whole_values(*degrees, "m", warnings);
}

void complete_mesh(KeyReading& reading) {
  const RunKeys& keys = reading.keys;
  MeshOptions& mesh = reading.study.mesh;
  if (mesh.tolerance && mesh.relative_tolerance) {
    throw InputError(keys.find("mesh", "relative_tolerance")->where(),
                     "give 'tolerance' or 'relative_tolerance', not both");
  }
  if (const RunKey* fixed = key_of_fixed_mesh(keys, mesh)) {
    if (mesh.is_planned()) {
      throw InputError(fixed->where(), "a tolerance chooses the mesh, so " +
                                           in_quotes(fixed->name) +
                                           " cannot be given with it; remove one of them");
    }
    double orbits = 1;
    for (const ValueList& list : reading.swept) orbits *= static_cast<double>(list.size());
    read_fixed_mesh(keys, orbits, reading.scope, reading.warnings, mesh);
    return;
  }
  const RunKey* const spacing = keys.find("mesh", "spacing");
  if (spacing != nullptr && mesh.spacing == MeshOptions::Spacing::uniform) {
    reading.warnings.add(spacing->where(),
                         "'spacing' has no effect without L and m: the tolerance "
                         "chooses the breakpoints");
  }
  mesh.spacing = MeshOptions::Spacing::adaptive;
  if (!mesh.is_planned()) mesh.relative_tolerance = 1e-10;
}

// What L and m may be depends on the other keys, so `complete_mesh` reads them.
template <auto sizes>
KeyDeclaration size_key(const std::string& name, const std::string& alias) {
  return {.name = name,
          .alias = alias,
          .setting = setting_at<&Study::mesh, sizes>,
          .shown =
              [name](const Study& study) {
                return study.mesh.is_planned() ? "" : name + " = " + values_text(study.mesh.*sizes);
              },
          .displaces = {"tolerance", "relative_tolerance"}};
}

template <auto tolerance>
KeyDeclaration tolerance_key(const std::string& name, const std::string& measure) {
  KeyDeclaration key = positive_key<&Study::mesh, tolerance>(name);
  key.shown = [measure](const Study& study) {
    const std::optional<double>& value = study.mesh.*tolerance;
    return value ? "chosen for each case, for " + measure + " below " + to_text(*value) : "";
  };
  key.displaces = {"L", "m", "spacing", "tolerance", "relative_tolerance"};
  return key;
}

}  // namespace

SectionDeclaration mesh_section() {
  const Keywords offered_nodes(node_keywords.begin(), node_keywords.end() - 1);
  return {
      "mesh",
      {
          size_key<&MeshOptions::intervals>("L", "intervals"),
          size_key<&MeshOptions::degrees>("m", "degree"),
          keyword_key<&Study::mesh, &MeshOptions::nodes>("nodes", offered_nodes),
          {.name = "spacing", .read = read_spacing, .setting = spacing_setting},
          tolerance_key<&MeshOptions::tolerance>("tolerance", "Err"),
          tolerance_key<&MeshOptions::relative_tolerance>("relative_tolerance", "a relative Err"),
      },
      complete_mesh};
}

}  // namespace ddesem
