#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <map>
#include <memory>
#include <utility>

#include "ddesem/detail/input/orbit_file.hpp"
#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "left_sides.hpp"
#include "sections.hpp"
#include "text_history.hpp"

namespace ddesem {
namespace {

using From = StartOptions::From;

struct StartSource {
  const char* keyword;
  const char* phrase;
};

// In the order of From.
constexpr std::array start_sources{
    StartSource{"hopf", "a Hopf point"},
    StartSource{"simulation", "a simulation"},
    StartSource{"file", "a file"},
    StartSource{"all", "every Hopf point and from simulations"},
    StartSource{"guess", "a guess"},
};

const StartSource& source_of(const Study& study) {
  return start_sources.at(static_cast<std::size_t>(study.start.from));
}

bool has_start_key(const KeyReading& reading, std::string_view name) {
  return reading.keys.find("start", name) != nullptr;
}

void warn_of_no_effect(const RunKey& key, KeyReading& reading, std::string cause = {}) {
  if (cause.empty()) cause = std::string("from = ") + source_of(reading.study).keyword;
  reading.warnings.add(key.where(), in_quotes(key.name) + " has no effect with " + cause);
}

std::optional<int> default_parameter(const KeyReading& reading) {
  if (!reading.study.sweep.empty()) return reading.study.sweep.front().parameter;
  if (!reading.scope.free().empty()) return reading.scope.free().front();
  return std::nullopt;
}

bool has_parameter(const KeyReading& reading) {
  return has_start_key(reading, "parameter") || default_parameter(reading);
}

void require_guess(const RunKey& key, const KeyReading& reading) {
  if (!has_start_key(reading, "history")) {
    throw InputError(key.where(),
                     "from = guess needs 'history', the shape of the orbit from t = 0 to the "
                     "period, as in history = 1 + 0.5*sin(2*pi*t/3)");
  }
  if (!has_start_key(reading, "period")) {
    throw InputError(key.where(), "from = guess needs 'period', as in period = 3");
  }
}

void read_from(const RunKey& key, KeyReading& reading) {
  Keywords keywords;
  for (const StartSource& source : start_sources) keywords.emplace_back(source.keyword);
  const From from = reading.study.start.from = static_cast<From>(read_keyword(key, keywords));
  if ((from == From::hopf || from == From::all) && !has_parameter(reading)) {
    throw InputError(key.where(), std::string("from = ") + source_of(reading.study).keyword +
                                      " needs a parameter to continue in; add a "
                                      "[sweep], or name one with 'parameter' under [start]");
  }
  if (from == From::all && !reading.scope.free().empty()) {
    throw InputError(
        key.where(),
        "from = all does not work with [solver] free, which takes one orbit that meets "
        "the constraints; leave out one of the two");
  }
  if (from == From::guess) require_guess(key, reading);
  if (from == From::file && !has_start_key(reading, "file")) {
    throw InputError(key.where(), "from = file needs 'file', as in file = orbit.csv");
  }
}

void choose_from(KeyReading& reading) {
  StartOptions& start = reading.study.start;
  if (has_start_key(reading, "file")) {
    start.from = From::file;
  } else if (const RunKey* period = reading.keys.find("start", "period")) {
    start.from = From::guess;
    require_guess(*period, reading);
  } else {
    start.may_simulate = has_parameter(reading);
    start.from = start.may_simulate ? From::hopf : From::simulation;
  }
}

std::string parameter_setting(const Study& study) {
  const std::optional<int>& index = study.start.parameter;
  return index ? study.model->signature().parameters[*index] : "none";
}

std::string shown_start(const Study& study) {
  const bool orbits = study.branch.orbits;
  std::string text = std::string("from ") + (orbits ? source_of(study).phrase : "an equilibrium");
  if (study.start.parameter) text += ", continued in " + parameter_setting(study);
  if (orbits && study.start.may_simulate) {
    text += "; then from a simulation, for values without an orbit";
  }
  return text;
}

void read_parameter(const RunKey& key, KeyReading& reading) {
  const std::string name = parse_name(key.value());
  reading.study.start.parameter = reading.scope.find_parameter(name);
  if (reading.study.start.parameter) return;
  const std::string suggestion = did_you_mean(name, reading.scope.parameter_names());
  throw InputError(
      key.entry.value.where,
      in_quotes(name) + " is not a parameter" +
          (suggestion.empty() ? " of [parameters], [sweep] or [solver] free" : suggestion));
}

// A guess may use a parameter that varies: its [parameters] value, or else its first swept one.
Quad guess_of(const Expression& name, const KeyReading& reading) {
  const std::optional<int> index = reading.scope.find_parameter(name.name);
  if (index && name.kind == Expression::Kind::name && name.primes == 0) {
    if (const std::optional<Quad> value = reading.scope.parameters()[*index].value) return *value;
    for (const Axis& axis : reading.study.sweep) {
      if (axis.parameter == *index) return axis.values.front();
    }
  }
  return reading.scope.fixed_value(name);
}

void zero_equilibrium(KeyReading& reading) {
  reading.study.start.equilibrium.assign(reading.scope.variables().size(), 0);
}

void read_equilibrium(const RunKey& key, KeyReading& reading) {
  StartOptions& start = reading.study.start;
  const bool is_outranked = start.from == From::simulation && has_start_key(reading, "history");
  // These keys are read later. Equilibria that are stored start from the guess in any case.
  const bool may_store = reading.keys.find("stability", "roots") != nullptr ||
                         reading.keys.find("branch", "orbits") != nullptr;
  if ((start.from == From::file || is_outranked) && !may_store) {
    warn_of_no_effect(key, reading, is_outranked ? "a history" : "");
    return zero_equilibrium(reading);
  }
  const auto look_up = [&](const Expression& name) { return guess_of(name, reading); };
  for (const Expression& guess : one_for_each_variable(key, reading.scope)) {
    start.equilibrium.push_back(
        static_cast<double>(require_finite(evaluate_constant(guess, look_up), guess)));
  }
}

void read_history(const RunKey& key, KeyReading& reading) {
  StartOptions& start = reading.study.start;
  if (start.from == From::file || (start.from == From::hopf && !start.may_simulate)) {
    // `ddesem simulate` reads it for itself.
    if (reading.keys.in_section("simulation").empty()) warn_of_no_effect(key, reading);
    return;
  }
  try {
    const TextHistory history(
        std::make_shared<const std::vector<Expression>>(one_for_each_variable(key, reading.scope)),
        [&](const Expression& name) { return guess_of(name, reading); });
    history.require_finite_start();
    start.history = history;
  } catch (const InputError& error) {
    // Release 1.0 did not read this history, so a fault in it must not stop a file of that time.
    if (!start.may_simulate) throw;
    reading.warnings.add(key.where(),
                         std::string("'history' is not used, because of ") + error.what());
  }
}

std::string history_text(const Study& study) {
  const auto* const history = study.start.history.target<TextHistory>();
  return history != nullptr ? history->text() : "none";
}

// Release 1.0 wrote the same settings with `from = hopf` as without it, and no history for either.
std::string history_setting(const Study& study) {
  return study.start.may_simulate ? "none" : history_text(study);
}

std::vector<Setting> fallback_setting(const Study& study) {
  if (!study.start.may_simulate) return {{"fallback", "none"}};
  return {{"fallback", "simulation" + (study.start.history ? " from " + history_text(study) : "")}};
}

std::string shown_history(const Study& study) {
  return study.start.history ? "history = " + abridged(history_text(study)) : "";
}

void read_period(const RunKey& key, KeyReading& reading) {
  if (reading.study.start.from != From::guess) return warn_of_no_effect(key, reading);
  const Expression formula = reading.scope.parse(key.value());
  const auto look_up = [&](const Expression& name) { return guess_of(name, reading); };
  const auto period =
      static_cast<double>(require_finite(evaluate_constant(formula, look_up), formula));
  if (!(period > 0)) {
    throw InputError(key.entry.value.where,
                     "'period' is " + to_text(period) + ", but must be positive");
  }
  reading.study.start.period = period;
}

std::string period_setting(const Study& study) {
  return study.start.period ? setting_text(*study.start.period) : "none";
}

void read_starting_file(const RunKey& key, KeyReading& reading) {
  if (reading.study.start.from != From::file) return warn_of_no_effect(key, reading);
  const std::filesystem::path name = inside_quotes(key.entry.value.text);
  StartingFile file{reading.folder / name, std::nullopt, key.entry.value.where};
  // A name that the shell completed is relative to the current folder.
  std::error_code ignored;
  if (key.is_override() && !exists(file.path, ignored) && exists(name, ignored)) file.path = name;
  if (const RunKey* row = reading.keys.find("start", "case")) {
    file.row = read_whole_number(*row, 0, INT_MAX, reading.scope);
  }
  reading.study.start.orbit =
      read_starting_orbit(file, reading.scope.variables(), reading.scope.parameter_names());
}

// It is read with `file`, whose setting stands for the orbit that the two choose.
void check_case_is_used(const RunKey& key, KeyReading& reading) {
  if (reading.study.start.from != From::file) warn_of_no_effect(key, reading);
}

std::string orbit_setting(const Study& study) {
  if (study.start.from != From::file) return "none";
  const Orbit& orbit = study.start.orbit;
  const Mesh& mesh = orbit.profile.mesh;
  Fingerprint all;
  all.add(mesh.breakpoints.data(), mesh.breakpoints.size());
  all.add(orbit.profile.values.data(), orbit.profile.values.size());
  std::map<std::string, double> by_name;
  for (std::size_t i = 0; i < orbit.parameters.size(); ++i) {
    by_name[study.model->signature().parameters[i]] = orbit.parameters[i];
  }
  for (const auto& [name, value] : by_name) all.add(&value, 1);
  return "an orbit of period " + setting_text(orbit.period) +
         " with L = " + setting_text(mesh.intervals) + ", m = " + setting_text(mesh.degree) + " (" +
         all.text() + ")";
}

// Only the search for a Hopf point finds a value of its own, and only for one parameter.
void require_starting_values(KeyReading& reading) {
  const StartOptions& start = reading.study.start;
  const std::vector<int>& free = reading.scope.free();
  if (free.empty()) return;
  const bool continues_in_free = std::ranges::count(free, start.parameter.value_or(-1)) > 0;
  const int searched = continues_in_free ? *start.parameter : free[0];
  for (const int index : free) {
    const Scope::Parameter& parameter = reading.scope.parameters()[index];
    if (parameter.value || (start.from == From::hopf && searched == index)) continue;
    if (start.from == From::file && !std::isnan(start.orbit.parameters[index])) continue;
    throw InputError(parameter.where, "the free parameter " + in_quotes(parameter.name) +
                                          " needs a value to start from; give one in [parameters]");
  }
}

}  // namespace

SectionDeclaration start_section() {
  return {"start",
          {
              {.name = "from",
               .read = read_from,
               .otherwise = choose_from,
               .setting = [](const Study& study) { return source_of(study).keyword; },
               .shown = shown_start},
              {.name = "parameter",
               .read = read_parameter,
               .otherwise =
                   [](KeyReading& reading) {
                     reading.study.start.parameter = default_parameter(reading);
                   },
               .setting = parameter_setting},
              {.name = "equilibrium",
               .read = read_equilibrium,
               .otherwise = zero_equilibrium,
               .setting = setting_at<&Study::start, &StartOptions::equilibrium>},
              {.name = "history",
               .read = read_history,
               .setting = history_setting,
               .shown = shown_history},
              {.name = "period", .read = read_period, .setting = period_setting},
              {.name = "file",
               .read = read_starting_file,
               .setting = orbit_setting,
               .is_file_name = true},
              {.name = "case", .read = check_case_is_used},
          },
          require_starting_values,
          fallback_setting};
}

}  // namespace ddesem
