#include <algorithm>
#include <array>
#include <climits>
#include <string_view>
#include <utility>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"
#include "sections.hpp"

namespace ddesem {
namespace {

// This follows [mesh], which checks the size of the whole grid before any list is written out.
void write_out_sweep(KeyReading& reading) {
  const std::vector<const RunKey*> keys = reading.keys.in_section("sweep");
  for (std::size_t i = 0; i < keys.size(); ++i) {
    reading.study.sweep.push_back({*reading.scope.find_parameter(keys[i]->name),
                                   reading.swept[i].distinct_values(reading.warnings)});
  }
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

KeyDeclaration range_key() {
  return {.name = "range",
          .read =
              [](const RunKey& key, KeyReading& reading) {
                Study& study = reading.study;
                if (!study.start.parameter) return;
                study.branch.range = read_range(key, study, reading.scope, reading.warnings);
              },
          .setting =
              [](const Study& study) {
                const auto& range = study.branch.range;
                return range ? setting_text(std::vector{range->first, range->second}) : "none";
              }};
}

// For a key that takes a count: "no" stands for 0, and "yes" or "all" is answered with `advice`.
bool is_declined(const RunKey& key, const std::string& advice) {
  const std::optional<bool> answer = yes_or_no(key);
  if ((answer == true && word_of(key) != "1") || word_of(key) == "all") {
    throw InputError(key.entry.value.where, advice);
  }
  return answer == false;
}

KeyDeclaration switch_levels_key() {
  KeyDeclaration key =
      whole_key<&Study::branch, &BranchOptions::switches>("switch", 0, limits::switches);
  key.read = [read_number = key.read](const RunKey& given, KeyReading& reading) {
    if (!is_declined(given, "say how many levels deep, as in switch = 1")) {
      read_number(given, reading);
    }
  };
  return key;
}

void complete_branch(KeyReading& reading) {
  if (reading.study.start.parameter) return;
  for (const RunKey* key : reading.keys.in_section("branch")) {
    if (key->name == "orbits") continue;
    reading.warnings.add(key->where(), in_quotes(key->name) +
                                           " has no effect, as no branch is followed without a "
                                           "[sweep] or a [start] parameter");
  }
  const bool orbits = reading.study.branch.orbits;
  reading.study.branch = {};
  reading.study.branch.orbits = orbits;
}

// It declares names, so the scope has read it already.
KeyDeclaration free_key() {
  return {.name = "free",
          .read = [](const RunKey& /*key*/,
                     KeyReading& reading) { reading.study.solver.free = reading.scope.free(); },
          .setting =
              [](const Study& study) {
                std::vector<std::string> names;
                for (const int index : study.solver.free) {
                  names.push_back(study.model->signature().parameters[index]);
                }
                return sorted_setting_text(std::move(names), ", ");
              }};
}

KeyDeclaration precision_key() {
  KeyDeclaration key =
      keyword_key<&Study::solver, &SolverOptions::quad>("precision", precision_keywords);
  key.shown = key.setting;
  key.heading = key.name;
  return key;
}

// A key of [stability], which says how many of `noun` to store.
template <auto count>
KeyDeclaration count_key(const std::string& noun, std::size_t most) {
  return {.name = noun + "s",
          .read =
              [most](const RunKey& key, KeyReading& reading) {
                if (is_declined(key, "say how many, as in " + key.name + " = 5")) return;
                reading.study.*count = read_whole_number(key, 0, most, reading.scope);
              },
          .setting = setting_at<count>,
          .shown =
              [noun](const Study& study) {
                return study.*count > 0 ? counted(study.*count, noun) : "";
              }};
}

// The keys that concern orbits alone; an empty name stands for a whole section.
bool is_about_orbits(std::string_view section, std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 12> keys{
      {{"mesh", ""},
       {"constraints", ""},
       {"output", "profiles"},
       {"start", "from"},
       {"start", "period"},
       {"start", "case"},
       {"branch", "max_period"},
       {"branch", "doublings"},
       {"solver", "precision"},
       {"solver", "linear"},
       {"solver", "condition"},
       {"stability", "multipliers"}}};
  return std::ranges::any_of(keys, [&](const auto& key) {
    return key.first == section && (key.second.empty() || key.second == name);
  });
}

// They are no errors, so that `--branch.orbits=no` can be added to any run.
void set_aside_keys_of_orbits(KeyReading& reading) {
  Study& study = reading.study;
  if (study.branch.orbits) return;
  for (const SectionDeclaration& section : declared_sections()) {
    for (const RunKey* key : reading.keys.in_section(section.name)) {
      if (!is_about_orbits(section.name, key->name)) continue;
      const bool is_whole = is_about_orbits(section.name, "");
      const std::string subject = is_whole ? "[" + section.name + "]" : in_quotes(key->name);
      reading.warnings.add(key->where(), subject + " has no effect with orbits = no");
      if (is_whole) break;
    }
  }
  study.multipliers = 0;
  study.branch.doublings = 0;
}

// Constraints determine a free parameter on an orbit, and nothing does at an equilibrium.
void require_values_for_equilibria(const KeyReading& reading) {
  if (!reading.study.stores_equilibria()) return;
  for (const int index : reading.study.solver.free) {
    const Scope::Parameter& parameter = reading.scope.parameters()[index];
    if (parameter.value) continue;
    throw InputError(parameter.where, "the free parameter " + in_quotes(parameter.name) +
                                          " needs a value at which to find the equilibria; give "
                                          "one in [parameters]");
  }
}

void complete_stability(KeyReading& reading) {
  set_aside_keys_of_orbits(reading);
  require_values_for_equilibria(reading);
}

}  // namespace

SectionDeclaration sweep_section() {
  return {"sweep", {}, write_out_sweep};
}

SectionDeclaration branch_section() {
  return {
      "branch",
      {
          range_key(),
          whole_key<&Study::branch, &BranchOptions::max_steps>("max_steps", 1, INT_MAX),
          positive_key<&Study::branch, &BranchOptions::max_period>("max_period"),
          whole_key<&Study::branch, &BranchOptions::doublings>("doublings", 0, limits::doublings),
          switch_levels_key(),
          switch_key<&Study::branch, &BranchOptions::orbits>("orbits"),
      },
      complete_branch};
}

SectionDeclaration solver_section() {
  return {"solver",
          {
              free_key(),
              precision_key(),
              keyword_key<&Study::solver, &SolverOptions::linear>("linear",
                                                                  {"auto", "direct", "twogrid"}),
              switch_key<&Study::solver, &SolverOptions::condition>("condition"),
          }};
}

SectionDeclaration stability_section() {
  return {"stability",
          {
              count_key<&Study::multipliers>("multiplier", limits::multipliers),
              count_key<&Study::roots>("root", limits::roots),
          },
          complete_stability};
}

SectionDeclaration output_section() {
  return {"output", {switch_key<&Study::profiles>("profiles")}};
}

}  // namespace ddesem
