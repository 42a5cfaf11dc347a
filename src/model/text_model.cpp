#include "ddesem/model/text_model.hpp"

#include <utility>

#include "describe.hpp"
#include "tape_model.hpp"
#include "translate.hpp"

namespace ddesem {

std::shared_ptr<const Model> compile_model(const ModelText& text) {
  if (text.equations.empty()) throw InputError("the model has no equations");
  tape::Translation translation = tape::translate(text);
  Signature signature;
  signature.parameters = text.parameters;
  for (const Equation& equation : text.equations) {
    signature.variables.push_back(equation.variable);
    signature.algebraic.push_back(equation.form != Equation::Form::differential);
  }
  const std::vector<int> delays = tape::describe_delays(translation, signature);
  return std::make_shared<tape::TapeModel>(translation.graph, translation.equations, delays,
                                           std::move(signature));
}

}  // namespace ddesem
