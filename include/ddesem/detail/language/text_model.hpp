// Models written as text.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ddesem/detail/language/expression.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct Equation {
  enum class Form {
    differential,  ///< x' = right
    assignment,    ///< x = right
    implicit,      ///< x: 0 = right
  };

  std::string variable;
  Form form = Form::differential;
  Expression right;
  Location where;
};

struct Definition {
  std::string name;
  Expression value;
  Location where;
};

struct ModelText {
  std::vector<Equation> equations;
  std::vector<Definition> definitions;
  std::vector<std::string> parameters;
};

/// Checks the meaning of the text and compiles it. Throws InputError.
std::shared_ptr<const Model> compile_model(const ModelText& text);

/// Throws InputError for a delay that is negative, or an integral that cannot be computed, with
/// every one of `trials`. Each has a value for each parameter, or NaN where that is not known.
void try_model(const ModelText& text, const std::vector<std::vector<double>>& trials);

}  // namespace ddesem
