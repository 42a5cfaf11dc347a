// Models for tests, from lines as they stand in a run file.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ddesem/detail/language/text_model.hpp"

namespace ddesem {

/// Equations are "y' = ...", "x = ..." or "a: 0 = ...", and definitions "d = ...". Messages place
/// them in the file "model", one to a line, the equations first.
inline ModelText make_model_text(const std::vector<std::string>& equations,
                                 const std::vector<std::string>& parameters = {},
                                 const std::vector<std::string>& definitions = {}) {
  int line = 0;
  const auto split = [&](const std::string& text) {
    const int right = static_cast<int>(text.find('=')) + 1;
    ++line;
    return Definition{text.substr(0, text.find_first_of("': =")),
                      parse_expression({text.substr(right), {"model", line, right + 1}}),
                      {"model", line, 1}};
  };
  ModelText model;
  model.parameters = parameters;
  for (const std::string& text : equations) {
    const Definition sides = split(text);
    auto form = Equation::Form::assignment;
    if (text[sides.name.size()] == '\'') form = Equation::Form::differential;
    if (text[sides.name.size()] == ':') form = Equation::Form::implicit;
    model.equations.push_back({sides.name, form, sides.value, sides.where});
  }
  for (const std::string& text : definitions) model.definitions.push_back(split(text));
  return model;
}

inline std::shared_ptr<const Model> make_model(const std::vector<std::string>& equations,
                                               const std::vector<std::string>& parameters = {},
                                               const std::vector<std::string>& definitions = {}) {
  return compile_model(make_model_text(equations, parameters, definitions));
}

}  // namespace ddesem
