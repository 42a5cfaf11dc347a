#include "option_sections.hpp"

#include <algorithm>
#include <climits>
#include <functional>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "value_list.hpp"

namespace ddesem {
namespace {

std::string word_of(const RunKey& key) {
  return lower_case(trim(key.value().text));
}

bool is_one_of(const std::string& word, const Keywords& keywords) {
  return std::find(keywords.begin(), keywords.end(), word) != keywords.end();
}

bool means_no(const RunKey& key) {
  return is_one_of(word_of(key), {"no", "false", "off", "0"});
}

bool read_switch(const RunKey* key) {
  if (key == nullptr || is_one_of(word_of(*key), {"true", "on", "1"})) return true;
  return !means_no(*key) && read_keyword(*key, {"yes", "no"}) == 0;
}

Quad read_one_number(const RunKey& key, Scope& scope) {
  return scope.number(exactly_items(key.value(), 1, "for " + in_quotes(key.name)).front());
}

std::optional<double> read_positive(const RunKey* key, Scope& scope) {
  if (key == nullptr) return std::nullopt;
  const auto value = static_cast<double>(read_one_number(*key, scope));
  if (value > 0) return value;
  throw InputError(key->entry.value.where,
                   in_quotes(key->name) + " is " + to_text(value) + ", but must be positive");
}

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

void read_spacing(const RunKey& key, Scope& scope, MeshOptions& mesh) {
  const std::string word = word_of(key);
  if (word.find_first_not_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos &&
      (is_one_of(word, spacing_keywords) || !scope.find_parameter(key.entry.value.text))) {
    mesh.spacing = static_cast<MeshOptions::Spacing>(read_keyword(key, spacing_keywords));
  } else {
    mesh.spacing = MeshOptions::Spacing::given;
    mesh.breakpoints = read_breakpoints(key, scope);
  }
}

void read_tolerances(const RunKeys& keys, Scope& scope, MeshOptions& mesh) {
  const RunKey* const absolute = keys.find("mesh", "tolerance");
  const RunKey* const relative = keys.find("mesh", "relative_tolerance");
  if (absolute != nullptr && relative != nullptr) {
    throw InputError(relative->where(), "give 'tolerance' or 'relative_tolerance', not both");
  }
  mesh.tolerance = read_positive(absolute, scope);
  mesh.relative_tolerance = read_positive(relative, scope);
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

std::pair<double, double> read_range(const RunKey& key, const Study& study, Scope& scope,
                                     Warnings& warnings) {
  std::vector<double> ends;
  for (const SourceText& item : exactly_items(key.value(), 2, "LOW, HIGH")) {
    const auto look_up = [&scope](const Expression& name) { return scope.fixed_value(name); };
    ends.push_back(static_cast<double>(evaluate_constant(scope.parse(item), look_up)));
  }
  if (!(ends[0] < ends[1])) {
    throw InputError(key.entry.value.where, "the range is LOW, HIGH with LOW below HIGH, but is " +
                                                to_text(ends[0]) + ", " + to_text(ends[1]));
  }
  const Scope::Parameter& parameter = scope.parameters()[*study.start.parameter];
  if (parameter.role == Scope::Role::free) return {ends[0], ends[1]};
  const Axis* const axis = continued_axis(study);
  const std::vector<Quad> fixed = {parameter.value.value_or(0)};
  const std::vector<Quad>& targets = axis != nullptr ? axis->values : fixed;
  const std::size_t outside = std::count_if(targets.begin(), targets.end(), [&](Quad value) {
    return static_cast<double>(value) < ends[0] || static_cast<double>(value) > ends[1];
  });
  if (outside == targets.size()) {
    throw InputError(key.entry.value.where, "the range holds no value of " +
                                                in_quotes(parameter.name) +
                                                " that is asked for; widen it");
  }
  if (outside > 0) {
    warnings.add(key.where(), "the range leaves out " + counted(outside, "swept value") + " of " +
                                  in_quotes(parameter.name));
  }
  return {ends[0], ends[1]};
}

}  // namespace

std::size_t read_keyword(const RunKey& key, const Keywords& keywords) {
  const std::string word = word_of(key);
  const auto found = std::find(keywords.begin(), keywords.end(), word);
  if (found != keywords.end()) return found - keywords.begin();
  throw InputError(key.entry.value.where,
                   in_quotes(key.name) + " is one of " + join(keywords) +
                       (key.name == "spacing" ? " or a list of breakpoints" : "") + ", not " +
                       in_quotes(trim(key.value().text)) + did_you_mean(word, keywords));
}

int read_whole_number(const RunKey& key, std::size_t least, std::size_t most, Scope& scope) {
  return whole_number(read_one_number(key, scope), least, most, in_quotes(key.name),
                      key.entry.value.where);
}

MeshOptions read_mesh(const RunKeys& keys, double orbits, Scope& scope, Warnings& warnings) {
  MeshOptions mesh;
  if (const RunKey* key = keys.find("mesh", "nodes")) {
    mesh.nodes = static_cast<NodeFamily>(read_keyword(*key, node_keywords));
  }
  const RunKey* const spacing = keys.find("mesh", "spacing");
  if (spacing != nullptr) read_spacing(*spacing, scope, mesh);
  read_tolerances(keys, scope, mesh);
  if (const RunKey* fixed = key_of_fixed_mesh(keys, mesh)) {
    if (mesh.is_planned()) {
      throw InputError(fixed->where(), "a tolerance chooses the mesh, so " +
                                           in_quotes(fixed->name) +
                                           " cannot be given with it; remove one of them");
    }
    read_fixed_mesh(keys, orbits, scope, warnings, mesh);
    return mesh;
  }
  if (spacing != nullptr && mesh.spacing == MeshOptions::Spacing::uniform) {
    warnings.add(spacing->where(),
                 "'spacing' has no effect without L and m: the tolerance "
                 "chooses the breakpoints");
  }
  mesh.spacing = MeshOptions::Spacing::adaptive;
  if (!mesh.is_planned()) mesh.relative_tolerance = 1e-10;
  return mesh;
}

SolverOptions read_solver(const RunKeys& keys, const Scope& scope) {
  SolverOptions solver;
  solver.free = scope.free();
  if (const RunKey* key = keys.find("solver", "precision")) {
    solver.quad = read_keyword(*key, {"double", "quad"}) == 1;
  }
  if (const RunKey* key = keys.find("solver", "linear")) {
    solver.linear = static_cast<LinearMethod>(read_keyword(*key, linear_keywords));
  }
  solver.condition = read_switch(keys.find("solver", "condition"));
  return solver;
}

BranchOptions read_branch(const RunKeys& keys, const Study& study, Scope& scope,
                          Warnings& warnings) {
  BranchOptions branch;
  if (const RunKey* key = keys.find("branch", "max_steps")) {
    branch.max_steps = read_whole_number(*key, 1, INT_MAX, scope);
  }
  branch.max_period = read_positive(keys.find("branch", "max_period"), scope);
  if (const RunKey* key = keys.find("branch", "doublings")) {
    branch.doublings = read_whole_number(*key, 0, limits::doublings, scope);
  }
  if (!study.start.parameter) {
    for (const RunKey* key : keys.in_section("branch")) {
      warnings.add(key->where(), in_quotes(key->name) +
                                     " has no effect, as no branch is followed without a "
                                     "[sweep] or a [start] parameter");
    }
    return {};
  }
  if (const RunKey* key = keys.find("branch", "range")) {
    branch.range = read_range(*key, study, scope, warnings);
  }
  return branch;
}

int read_multipliers(const RunKeys& keys, Scope& scope) {
  const RunKey* const key = keys.find("stability", "multipliers");
  if (key == nullptr || means_no(*key)) return 0;
  if (is_one_of(word_of(*key), {"yes", "true", "on", "all"})) {
    throw InputError(key->entry.value.where, "say how many, as in multipliers = 5");
  }
  return read_whole_number(*key, 0, limits::multipliers, scope);
}

bool read_profiles(const RunKeys& keys) {
  return read_switch(keys.find("output", "profiles"));
}

}  // namespace ddesem
