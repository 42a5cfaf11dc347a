#include "ddesem/detail/input/run_file.hpp"

#include <algorithm>
#include <utility>

#include "command_reading.hpp"
#include "constraints.hpp"
#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/language/text_model.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "key_declaration.hpp"
#include "left_sides.hpp"
#include "settings.hpp"
#include "value_list.hpp"

namespace ddesem {
namespace {

void check_source_of_model(const RunKeys& keys, bool is_supplied) {
  if (!is_supplied && keys.in_section("equations").empty()) {
    throw InputError(keys.file(),
                     "there are no equations; add a section [equations] with a line "
                     "such as y' = -y(t - tau)");
  }
  for (const std::string section : {"equations", "definitions"}) {
    const std::vector<const RunKey*> lines = keys.in_section(section);
    if (!is_supplied || lines.empty()) continue;
    throw InputError(lines.front()->where(),
                     "this program has its own model, so the run file takes no [" + section + "]");
  }
}

ModelText read_model_text(const RunKeys& keys, Scope& scope) {
  ModelText text;
  for (const RunKey* key : keys.in_section("equations")) {
    text.equations.push_back(parse_equation_head(without_quotes(key->entry.key)));
    text.equations.back().right = scope.parse(key->value());
  }
  for (const RunKey* key : keys.in_section("definitions")) {
    text.definitions.push_back({key->name, scope.parse(key->value()), key->where()});
  }
  text.parameters = scope.parameter_names();
  return text;
}

std::vector<std::optional<Quad>> parameter_values(const Scope& scope) {
  std::vector<std::optional<Quad>> values;
  for (const Scope::Parameter& parameter : scope.parameters()) {
    if (parameter.role == Scope::Role::fixed && !parameter.value) {
      throw InputError(parameter.where, "the model's parameter " + in_quotes(parameter.name) +
                                            " has no value; give one in [parameters]");
    }
    values.push_back(parameter.value);
  }
  return values;
}

std::vector<ValueList> read_swept_lists(const RunKeys& keys, Scope& scope) {
  std::vector<ValueList> lists;
  double orbits = 1;
  for (const RunKey* key : keys.in_section("sweep")) {
    lists.emplace_back(key->value(), ItemKind::real, scope);
    orbits *= static_cast<double>(lists.back().size());
    check_limit(key->where(), orbits, limits::cases, "cases");
  }
  return lists;
}

// The parameters at the corners, edges and centre of the sweep; NaN for those that are solved for.
std::vector<std::vector<double>> trial_parameters(const Study& study) {
  std::vector<double> known;
  known.reserve(study.parameters.size());
  for (const auto& value : study.parameters)
    known.push_back(static_cast<double>(value.value_or(NAN)));
  for (const int k : study.solver.free) known[k] = NAN;
  for (const Axis& axis : study.sweep) known[axis.parameter] = NAN;
  std::vector<std::vector<double>> trials = {known};
  for (std::size_t k = 0; k < std::min<std::size_t>(study.sweep.size(), 4); ++k) {
    const Axis& axis = study.sweep[k];
    const auto [low, high] = std::ranges::minmax(axis.values);
    for (std::vector<double>& trial : std::exchange(trials, {})) {
      for (const Quad value : {high, axis.values[axis.values.size() / 2], low}) {
        trial[axis.parameter] = static_cast<double>(value);
        trials.push_back(trial);
      }
    }
  }
  return trials;
}

// A name that nothing uses is an error where it can only be a slip, and otherwise a warning.
void report_unused_names(const RunKeys& keys, const Study& study, const Scope& scope,
                         bool skips_keys, Warnings& warnings) {
  std::vector<std::string> used = scope.parameter_names();
  std::erase_if(used, [&scope](const std::string& name) { return !scope.is_mentioned(name); });
  for (std::size_t i = 0; i < scope.parameters().size(); ++i) {
    const Scope::Parameter& parameter = scope.parameters()[i];
    if (scope.is_mentioned(parameter.name)) continue;
    if (skips_keys && parameter.role != Scope::Role::swept && parameter.where.line > 0) continue;
    const std::string subject = "the parameter " + in_quotes(parameter.name) + " is not used";
    if (parameter.role == Scope::Role::swept && (parameter.name == "L" || parameter.name == "m")) {
      throw InputError(parameter.where, subject + "; the mesh's L and m belong under [mesh]");
    }
    if (parameter.role != Scope::Role::fixed || study.start.parameter == static_cast<int>(i)) {
      throw InputError(parameter.where, subject + " by the equations or " +
                                            (skips_keys ? "the history" : "constraints") +
                                            ", so varying it changes nothing" +
                                            did_you_mean(parameter.name, used));
    }
    if (parameter.where.line == 0 && nearest_name(parameter.name, used)) {
      throw InputError(parameter.where, subject + did_you_mean(parameter.name, used));
    }
    warnings.add(parameter.where, subject);
  }
  for (const RunKey* key : keys.in_section("definitions")) {
    if (scope.is_mentioned(key->name)) continue;
    warnings.add(key->where(), "the definition " + in_quotes(key->name) + " is not used");
  }
}

}  // namespace

RunFile read_run_file(const std::filesystem::path& path, const std::vector<std::string>& overrides,
                      const std::shared_ptr<const Model>& model) {
  return parse_run_file(read_bytes(path, limits::run_file_bytes), path, overrides, model);
}

RunFile parse_run_file(const std::string& bytes, const std::filesystem::path& path,
                       const std::vector<std::string>& overrides,
                       const std::shared_ptr<const Model>& model) {
  const auto read = [](KeyReading& reading) {
    reading.study.constraints = read_constraints(reading.keys, reading.scope);
    for (const SectionDeclaration& section : declared_sections()) read_section(section, reading);
  };
  return parse_for_command({.read = read, .describe = describe_sections}, bytes, path, overrides,
                           model);
}

RunFile parse_for_command(const CommandReading& command, const std::string& bytes,
                          const std::filesystem::path& path,
                          const std::vector<std::string>& overrides,
                          const std::shared_ptr<const Model>& model) {
  const std::string source = path.string();
  check_limit({source}, static_cast<double>(bytes.size()), limits::run_file_bytes, "bytes");
  Warnings warnings;
  const RunKeys keys(decode_text(bytes, source), source, overrides, warnings);
  check_source_of_model(keys, model != nullptr);
  Scope scope(keys, model ? &model->signature() : nullptr);

  RunFile run;
  Study& study = run.study;
  const ModelText model_text = read_model_text(keys, scope);
  study.model = model ? model : compile_model(model_text);
  study.parameters = parameter_values(scope);
  KeyReading reading{
      keys, scope, warnings, study, path.parent_path(), read_swept_lists(keys, scope)};
  command.read(reading);
  if (!model) report_unused_names(keys, study, scope, command.skips_keys, warnings);
  if (!model) try_model(model_text, trial_parameters(study));

  run.text = keys.text();
  run.settings = model_settings(study, model_text);
  command.describe(keys, run);
  run.warnings = warnings.messages();
  return run;
}

}  // namespace ddesem
