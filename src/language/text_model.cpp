#include "ddesem/detail/language/text_model.hpp"

#include <string>
#include <utility>

#include "describe.hpp"
#include "tape_model.hpp"
#include "translate.hpp"
#include "windows.hpp"

namespace ddesem {
namespace {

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
