#include "start_section.hpp"

#include <algorithm>
#include <climits>
#include <cmath>
#include <memory>
#include <utility>

#include "ddesem/detail/input/orbit_file.hpp"
#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "left_sides.hpp"
#include "list_items.hpp"
#include "option_sections.hpp"

namespace ddesem {
namespace {

using From = StartOptions::From;

class StartReader {
 public:
  StartReader(const RunKeys& keys, const std::vector<Axis>& sweep, Scope& scope, Warnings& warnings)
      : keys_(keys), sweep_(sweep), scope_(scope), warnings_(warnings) {}

  StartSection read(const std::filesystem::path& folder) {
    StartOptions& start = section_.options;
    start.parameter = parameter();
    start.from = from();
    start.may_simulate = start.from == From::hopf && key("from") == nullptr;
    start.equilibrium.assign(scope_.variables().size(), 0);
    const bool has_history = key("history") != nullptr;
    const bool centres_history = start.from == From::simulation && !has_history;
    if (is_used("equilibrium", start.from == From::hopf || centres_history)) read_equilibrium();
    if (start.may_simulate && has_history) {
      read_spare_history();
    } else if (is_used("history", start.from == From::simulation)) {
      read_history();
    }
    const bool has_file = is_used("file", start.from == From::file);
    const bool has_case = is_used("case", start.from == From::file);
    if (has_file) read_file(folder, has_case);
    require_starting_values();
    return std::move(section_);
  }

 private:
  const RunKey* key(std::string_view name) const { return keys_.find("start", name); }

  bool is_used(std::string_view name, bool has_effect) {
    const RunKey* const given = key(name);
    if (given == nullptr || has_effect) return given != nullptr;
    const From from = section_.options.from;
    const bool outranked = name == "equilibrium" && from == From::simulation;
    warnings_.add(
        given->where(),
        in_quotes(name) + " has no effect with " +
            (outranked ? "a history" : "from = " + from_keywords[static_cast<std::size_t>(from)]));
    return false;
  }

  std::optional<int> parameter() const {
    if (const RunKey* given = key("parameter")) {
      const std::string name = parse_name(given->value());
      if (const std::optional<int> index = scope_.find_parameter(name)) return index;
      const std::string suggestion = did_you_mean(name, scope_.parameter_names());
      throw InputError(
          given->entry.value.where,
          in_quotes(name) + " is not a parameter" +
              (suggestion.empty() ? " of [parameters], [sweep] or [solver] free" : suggestion));
    }
    if (!sweep_.empty()) return sweep_.front().parameter;
    if (!scope_.free().empty()) return scope_.free().front();
    return std::nullopt;
  }

  From from() const {
    const bool has_parameter = section_.options.parameter.has_value();
    const RunKey* const given = key("from");
    if (given == nullptr && key("file") != nullptr) return From::file;
    if (given == nullptr) return has_parameter ? From::hopf : From::simulation;
    const auto from = static_cast<From>(read_keyword(*given, from_keywords));
    if (from == From::hopf && !has_parameter) {
      throw InputError(given->where(),
                       "from = hopf needs a parameter to continue in; add a "
                       "[sweep], or name one with 'parameter' under [start]");
    }
    if (from == From::file && key("file") == nullptr) {
      throw InputError(given->where(), "from = file needs 'file', as in file = orbit.csv");
    }
    return from;
  }

  // A guess may use a parameter that varies: its [parameters] value, or else its first swept one.
  Quad guess_of(const Expression& name) const {
    const std::optional<int> index = scope_.find_parameter(name.name);
    if (index && name.kind == Expression::Kind::name && name.primes == 0) {
      if (const std::optional<Quad> value = scope_.parameters()[*index].value) return *value;
      for (const Axis& axis : sweep_) {
        if (axis.parameter == *index) return axis.values.front();
      }
    }
    return scope_.fixed_value(name);
  }

  std::vector<Expression> one_for_each_variable(std::string_view name) {
    const std::vector<std::string>& variables = scope_.variables();
    const std::string what = "one for each of " + in_quotes(join(variables));
    std::vector<Expression> values;
    for (const SourceText& item : exactly_items(key(name)->value(), variables.size(), what)) {
      values.push_back(scope_.parse(item));
    }
    return values;
  }

  void read_equilibrium() {
    const auto look_up = [this](const Expression& name) { return guess_of(name); };
    section_.options.equilibrium.clear();
    for (const Expression& guess : one_for_each_variable("equilibrium")) {
      section_.options.equilibrium.push_back(
          static_cast<double>(require_finite(evaluate_constant(guess, look_up), guess)));
    }
  }

  void read_history() {
    struct TextHistory {
      std::vector<Expression> components;
      std::map<std::string, Quad> parameters;
    };
    const auto history = std::make_shared<TextHistory>();
    history->components = one_for_each_variable("history");
    const auto at_time_zero = [&](const Expression& name) -> Quad {
      if (to_text(name) == "t") return 0;
      return history->parameters[name.name] = guess_of(name);
    };
    std::vector<std::string> texts;
    for (const Expression& component : history->components) {
      require_finite(evaluate_constant(component, at_time_zero), component);
      texts.push_back(to_text(component));
    }
    section_.history = join(texts);
    section_.options.history = [history](int component, double t) {
      const auto look_up = [&](const Expression& name) {
        return name.name == "t" ? Quad(t) : history->parameters.at(name.name);
      };
      return static_cast<double>(evaluate_constant(history->components.at(component), look_up));
    };
  }

  // Release 1.0 did not read this history, so a fault in it must not stop a run file of that time.
  void read_spare_history() {
    try {
      read_history();
    } catch (const InputError& error) {
      warnings_.add(key("history")->where(),
                    std::string("'history' is not used, because of ") + error.what());
    }
  }

  void read_file(const std::filesystem::path& folder, bool has_case) {
    const RunKey& file = *key("file");
    const std::filesystem::path name = inside_quotes(file.entry.value.text);
    StartingFile start{folder / name, std::nullopt, file.entry.value.where};
    // A name that the shell completed is relative to the current folder.
    std::error_code ignored;
    if (file.is_override() && !exists(start.path, ignored) && exists(name, ignored)) {
      start.path = name;
    }
    if (has_case) start.row = read_whole_number(*key("case"), 0, INT_MAX, scope_);
    section_.options.orbit =
        read_starting_orbit(start, scope_.variables(), scope_.parameter_names());
  }

  // Only the search for a Hopf point finds a value of its own, and only for one parameter.
  void require_starting_values() const {
    const StartOptions& start = section_.options;
    if (scope_.free().empty()) return;
    const bool continues_in_free =
        std::ranges::count(scope_.free(), start.parameter.value_or(-1)) > 0;
    const int searched = continues_in_free ? *start.parameter : scope_.free()[0];
    for (const int index : scope_.free()) {
      const Scope::Parameter& parameter = scope_.parameters()[index];
      if (parameter.value || (start.from == From::hopf && searched == index)) continue;
      if (start.from == From::file && !std::isnan(start.orbit.parameters[index])) continue;
      throw InputError(parameter.where,
                       "the free parameter " + in_quotes(parameter.name) +
                           " needs a value to start from; give one in [parameters]");
    }
  }

  const RunKeys& keys_;
  const std::vector<Axis>& sweep_;
  Scope& scope_;
  Warnings& warnings_;
  StartSection section_;
};

}  // namespace

StartSection read_start(const RunKeys& keys, const std::vector<Axis>& sweep,
                        const std::filesystem::path& folder, Scope& scope, Warnings& warnings) {
  return StartReader(keys, sweep, scope, warnings).read(folder);
}

}  // namespace ddesem
