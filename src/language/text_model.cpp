#include "ddesem/detail/language/text_model.hpp"

#include <string>
#include <utility>

#include "describe.hpp"
#include "tape_model.hpp"
#include "translate.hpp"
#include "windows.hpp"

namespace ddesem {
namespace {

std::unique_ptr<const Model> outer_model(const tape::Graph& graph, const tape::WindowSplit& split,
                                         const Model& model) {
  const auto delays = split.roots.begin() + model.size();
  const tape::Roots outer{{split.roots.begin(), delays}, {delays, split.roots.end()}, split.ends};
  return std::make_unique<tape::TapeModel>(graph, outer, model.signature());
}

std::unique_ptr<const Model> integrand_model(const tape::Graph& graph,
                                             const tape::WindowSplit& split, const Model& model) {
  Signature names;
  names.parameters = model.signature().parameters;
  names.algebraic.resize(split.integrands.size());
  for (int j = 0; j < split.integrands.size(); ++j)
    names.variables.push_back('w' + std::to_string(j));
  return std::make_unique<tape::TapeModel>(graph, tape::Roots{split.integrands, {}, {}}, names);
}

void add_windows(tape::TapeModel& model, tape::Graph& graph, const tape::Roots& roots) {
  std::vector<int> all = roots.equations;
  all.insert(all.end(), roots.delays.begin(), roots.delays.end());
  tape::WindowSplit split = tape::split_windows(graph, all, model.size());
  if (!split.integrands.empty()) {
    model.set_windows(outer_model(graph, split, model), integrand_model(graph, split, model));
  }
  split = tape::split_convolutions(graph, split, model.size());
  if (split.convolved.empty()) return;
  model.set_convolutions(outer_model(graph, split, model), integrand_model(graph, split, model),
                         split.convolved);
}

}  // namespace

std::shared_ptr<const Model> compile_model(const ModelText& text) {
  if (text.equations.empty()) throw InputError("the model has no equations");
  tape::Translation translation = tape::translate(text);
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
