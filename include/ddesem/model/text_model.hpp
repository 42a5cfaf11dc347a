// Models written as text.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ddesem/model/expression.hpp"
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
  /// Values that the parameters will take, as far as they are known (NaN if not). With them a
  /// kernel that does not decay is refused at once, and not in the middle of a run.
  std::vector<double> trial_values;
};

/// Checks the meaning of the text and compiles it. Throws InputError.
std::shared_ptr<const Model> compile_model(const ModelText& text);

}  // namespace ddesem
