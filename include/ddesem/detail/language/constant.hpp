// The elementary functions, and the value of an expression made of numbers.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/language/expression.hpp"
#include "ddesem/detail/model/reserved_names.hpp"
#include "ddesem/model/operations.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

/// `min` and `max` take two or more arguments, folded from the left; the others take one.
enum class Function {
  exp,
  log,
  sqrt,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  abs,
  sign,
  min,
  max,
};

inline bool is_binary(Function function) {
  return function == Function::min || function == Function::max;
}

std::string_view name(Function function);

std::optional<Function> find_function(std::string_view name);

/// The elementary function that `expression` calls; nothing if its name is that of none. Throws
/// InputError if the function has no arguments, the wrong number of them, or a prime.
std::optional<Function> called_function(const Expression& expression);

Op operation(Function function);

/// For double and Quad. Only `min` and `max` use `y`. NaN in gives NaN out.
template <class Real>
Real apply(Function function, Real x, Real y = 0);

/// Gives the value of a name or call that is not pi, inf or an elementary function, or throws.
using NameLookUp = std::function<Quad(const Expression& name_or_call)>;

/// The value, which may be infinite or NaN. Without `look_up`, other names throw InputError.
Quad evaluate_constant(const Expression& expression, const NameLookUp& look_up = {});

}  // namespace ddesem
