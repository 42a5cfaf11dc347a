// What stands left of '=' where the user chooses the names.
#pragma once

#include <string>

#include "ddesem/detail/language/text_model.hpp"

namespace ddesem {

/// The variable, form and place of an equation from y', y'(t), dy/dt, d/dt y, x, x(t) or a: 0.
Equation parse_equation_head(const SourceText& left);

/// The name of a definition, which may be followed by (t).
std::string parse_definition_name(const SourceText& left);

/// One name that is not reserved.
std::string parse_name(const SourceText& text);

}  // namespace ddesem
