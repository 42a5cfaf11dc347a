#include "ddesem/model/text_model.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "describe.hpp"
#include "tape_model.hpp"
#include "translate.hpp"
#include "windows.hpp"

namespace ddesem {
namespace {

/// Every component has one value at all times.
class LevelHistory final : public History<double> {
 public:
  explicit LevelHistory(double level) : level_(level) {}

  void look_up(std::span<const int> /*components*/, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (double* row : values) std::fill_n(row, times.size(), level_);
    for (double* row : slopes) std::fill_n(row, times.size(), 0.0);
  }
  void append_cuts(double /*from*/, double /*to*/, std::vector<double>& /*cuts*/) const override {}
  int degree() const override { return 0; }
  double time_scale() const override { return 1; }

 private:
  double level_;
};

/// Why the only equation of `model` can be computed at none of a wide choice of states.
std::optional<std::string> reason_for_failure(const Model& model,
                                              const std::vector<double>& parameters) {
  std::optional<std::string> reason;
  int failures = 0;
  const double now = 0;
  for (const double level : {0.7, -0.7, 13.0, 7e-4, 7e9, -7e9}) {
    try {
      double value = 0;
      model.evaluate({LevelHistory(level), {&now, 1}, parameters}, {&value, 1});
      if (std::isfinite(value)) return std::nullopt;
    } catch (const RunError& error) {
      reason = error.what();
      ++failures;
    }
  }
  return failures > 1 ? reason : std::nullopt;
}

/// Finds a kernel that does not decay, or is not integrable, while its place is still known.
void try_integrals(const tape::Translation& translation, const ModelText& text) {
  // Integrals inside each other could take too long to try.
  const auto is_inner = [&](const auto& entry) {
    return translation.graph[entry.first].bound != 0;
  };
  if (std::ranges::any_of(translation.integrals, is_inner)) return;
  std::vector<double> values = text.trial_values;
  values.resize(text.parameters.size(), NAN);
  const Signature signature{{"integral"}, {false}, text.parameters, {}, {}};
  int tried = 0;
  for (const auto& [id, integral] : translation.integrals) {
    if (++tried > 16) return;
    const tape::TapeModel model(translation.graph, {{id}, {}, {}}, signature);
    if (const auto reason = reason_for_failure(model, values)) {
      throw InputError(integral.where, *reason);
    }
  }
}

void add_windows(tape::TapeModel& model, tape::Graph& graph, const tape::Roots& roots) {
  std::vector<int> all = roots.equations;
  all.insert(all.end(), roots.delays.begin(), roots.delays.end());
  const tape::WindowSplit split = tape::split_windows(graph, all, model.size());
  if (split.integrands.empty()) return;

  Signature names;
  names.parameters = model.signature().parameters;
  names.algebraic.resize(split.integrands.size());
  for (int j = 0; j < split.integrands.size(); ++j)
    names.variables.push_back('w' + std::to_string(j));
  const auto delays = split.roots.begin() + model.size();
  const tape::Roots outer{{split.roots.begin(), delays}, {delays, split.roots.end()}, split.ends};
  model.set_windows(
      std::make_unique<tape::TapeModel>(graph, outer, model.signature()),
      std::make_unique<tape::TapeModel>(graph, tape::Roots{split.integrands, {}, {}}, names));
}

}  // namespace

std::shared_ptr<const Model> compile_model(const ModelText& text) {
  if (text.equations.empty()) throw InputError("the model has no equations");
  tape::Translation translation = tape::translate(text);
  try_integrals(translation, text);
  Signature signature;
  signature.parameters = text.parameters;
  for (const Equation& equation : text.equations) {
    signature.variables.push_back(equation.variable);
    signature.algebraic.push_back(equation.form != Equation::Form::differential);
  }
  const tape::Roots roots{translation.equations, tape::describe_delays(translation, signature), {}};
  auto model = std::make_shared<tape::TapeModel>(translation.graph, roots, std::move(signature));
  if (!translation.integrals.empty()) add_windows(*model, translation.graph, roots);
  return model;
}

}  // namespace ddesem
