#include "ddesem/detail/input/simulation_file.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "command_reading.hpp"
#include "ddesem/detail/input/values_text.hpp"
#include "ddesem/detail/support/text.hpp"
#include "sections.hpp"
#include "text_history.hpp"

namespace ddesem {
namespace {

void read_times(const RunKey& key, KeyReading& reading) {
  const ValueList list(key.value(), ItemKind::real, reading.scope);
  const std::vector<Quad> exact = list.distinct_values(reading.warnings);
  std::vector<double>& times = reading.study.simulation.times;
  times.assign(exact.begin(), exact.end());
  const auto fault = std::ranges::is_sorted_until(times);
  if (fault == times.end()) return;
  throw InputError(list.where(), "times must increase, but " + to_text(fault[0], 15) + " follows " +
                                     to_text(fault[-1], 15));
}

void read_step_tolerance(const RunKey& key, KeyReading& reading) {
  // Below the first, the estimate of a step's error is rounding. Above the second, steps are too
  // long for the estimate to hold.
  constexpr double tightest = 1e-13;
  constexpr double loosest = 1e-2;
  const double tolerance = reading.study.simulation.tolerance = read_positive(key, reading.scope);
  if (tightest <= tolerance && tolerance <= loosest) return;
  throw InputError(key.entry.value.where, "'tolerance' is " + to_text(tolerance) +
                                              ", but must be from " + to_text(tightest) + " to " +
                                              to_text(loosest));
}

void require_values_of_free_parameters(const Scope& scope) {
  for (const int index : scope.free()) {
    const Scope::Parameter& parameter = scope.parameters()[index];
    if (parameter.value) continue;
    throw InputError(parameter.where, "a simulation solves for no parameter, so " +
                                          in_quotes(parameter.name) +
                                          " needs a value; give one in [parameters]");
  }
}

// [start] history, or else the default one around [start] equilibrium, for any run of the sweep.
class RunHistories {
 public:
  RunHistories() = default;

  explicit RunHistories(KeyReading& reading) {
    Scope& scope = reading.scope;
    const RunKey* key = reading.keys.find("start", "history");
    is_given_ = key != nullptr;
    if (!is_given_) key = reading.keys.find("start", "equilibrium");
    formulas_ = std::make_shared<const std::vector<Expression>>(
        key != nullptr ? one_for_each_variable(*key, scope)
                       : std::vector<Expression>(scope.variables().size()));

    const std::vector<Quad> first_run = parameters_at(reading.study, 0, 0);
    bool is_swept = false;
    const auto value_of = [&](const Expression& name) {
      const std::optional<int> index = scope.find_parameter(name.name);
      if (!index || to_text(name) != name.name) return scope.fixed_value(name);
      is_swept = is_swept || scope.parameters()[*index].role == Scope::Role::swept;
      return first_run[indices_[name.name] = *index];
    };
    const auto at_time_zero = [&](const Expression& name) {
      return is_given_ && to_text(name) == "t" ? Quad(0) : value_of(name);
    };
    for (const Expression& formula : *formulas_) {
      is_swept = false;
      const Quad value = evaluate_constant(formula, at_time_zero);
      // A fault at some swept values fails only those runs.
      if (!is_swept) require_finite(value, formula);
    }
    text_ = abridged(TextHistory(formulas_, value_of).text());
    if (is_given_) return;
    text_.insert(0, "a constant near the equilibrium ");
    reading.warnings.add(
        reading.keys.file(),
        "[start] has no 'history', so the simulation starts from a constant near " +
            std::string(key != nullptr ? "its 'equilibrium'" : "0"));
  }

  InitialHistory operator()(std::span<const Quad> parameters) const {
    TextHistory history(formulas_,
                        [&](const Expression& name) { return parameters[indices_.at(name.name)]; });
    if (is_given_) return history;
    std::vector<double> centre(formulas_->size());
    for (int k = 0; k < std::ssize(centre); ++k) centre[k] = history(k, 0);
    return default_history(centre, 0);
  }

  const std::string& text() const { return text_; }

 private:
  TextHistory::Formulas formulas_;
  std::map<std::string, int> indices_;  // Of the parameters that they name
  bool is_given_ = false;
  std::string text_;
};

}  // namespace

// Its keys have no `setting`, since they decide nothing that `ddesem run` computes.
SectionDeclaration simulation_section() {
  return {
      "simulation",
      {{.name = "times", .read = read_times}, {.name = "tolerance", .read = read_step_tolerance}}};
}

SimulationFile parse_simulation_file(const std::string& bytes, const std::filesystem::path& path,
                                     const std::vector<std::string>& overrides,
                                     const std::shared_ptr<const Model>& model) {
  RunHistories histories;
  const auto read = [&](KeyReading& reading) {
    read_section(sweep_section(), reading);
    read_section(simulation_section(), reading);
    if (reading.study.simulation.times.empty()) {
      throw InputError(reading.keys.file(),
                       "a simulation needs the times to store; add a section [simulation] with a "
                       "line such as times = 0:0.1:200, or give --simulation.times=0:0.1:200");
    }
    require_values_of_free_parameters(reading.scope);
    histories = RunHistories(reading);
  };
  const auto describe = [&](const RunKeys& /*keys*/, RunFile& run) {
    const TimeSeriesOptions& options = run.study.simulation;
    run.settings.insert(run.settings.end(),
                        {{"command", "simulate"},
                         {"start.history", histories.text()},
                         {"simulation.times", setting_text(options.times)},
                         {"simulation.tolerance", setting_text(options.tolerance)}});
    run.description = {{"simulation", "times = " + values_text(options.times)},
                       {"simulation", "tolerance = " + to_text(options.tolerance)},
                       {"simulation", "history = " + histories.text()}};
  };
  RunFile run = parse_for_command({.read = read, .describe = describe, .skips_keys = true}, bytes,
                                  path, overrides, model);
  return {std::move(run), std::move(histories)};
}

}  // namespace ddesem
