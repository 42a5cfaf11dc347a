#include "ddesem/detail/language/constant.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

Quad constant_of_name(const Expression& expression, const NameLookUp& look_up) {
  if (const std::optional<Function> function = called_function(expression)) {
    Quad value = evaluate_constant(expression.operands[0], look_up);
    if (!is_binary(*function)) return apply(*function, value);
    for (std::size_t i = 1; i < expression.operands.size(); ++i) {
      value = apply(*function, value, evaluate_constant(expression.operands[i], look_up));
    }
    return value;
  }
  if (expression.kind == Expression::Kind::name && expression.primes == 0) {
    if (expression.name == "pi") return math::pi<Quad>;
    if (expression.name == "inf") return INFINITY;
  }
  if (look_up) return look_up(expression);
  throw InputError(expression.where, "expected a constant, but found " +
                                         in_quotes(to_text(expression)) +
                                         did_you_mean(expression.name, reserved_names()));
}

Quad constant_of_chain(const Expression& chain, const NameLookUp& look_up) {
  const bool sum = chain.kind == Expression::Kind::sum;
  Quad result = sum ? 0 : 1;
  for (const Expression& operand : chain.operands) {
    const Quad value = evaluate_constant(operand, look_up);
    if (sum) {
      result += operand.inverted ? -value : value;
    } else {
      result = operand.inverted ? result / value : result * value;
    }
  }
  return result;
}

}  // namespace

std::string_view name(Function function) {
  return function_names.at(static_cast<std::size_t>(function));
}

std::optional<Function> find_function(std::string_view name) {
  const auto* const found = std::find(function_names.begin(), function_names.end(), name);
  if (found == function_names.end()) return std::nullopt;
  return static_cast<Function>(found - function_names.begin());
}

std::optional<Function> called_function(const Expression& expression) {
  const std::optional<Function> function = find_function(expression.name);
  if (!function) return std::nullopt;
  const std::size_t count = expression.operands.size();
  if (expression.primes > 0) {
    throw InputError(expression.where, "the function " + in_quotes(expression.name) +
                                           " takes no prime; write its derivative out");
  }
  if (is_binary(*function) ? count < 2 : count != 1) {
    throw InputError(expression.where,
                     "the function " + in_quotes(expression.name) + " takes " +
                         (is_binary(*function) ? "two or more arguments" : "one argument") +
                         " in brackets, but has " + std::to_string(count));
  }
  return function;
}

Op operation(Function function) {
  if (is_binary(function)) return function == Function::min ? Op::min : Op::max;
  constexpr int offset = static_cast<int>(Op::exp) - static_cast<int>(Function::exp);
  static_assert(static_cast<int>(Function::sign) + offset == static_cast<int>(Op::sign));
  return static_cast<Op>(static_cast<int>(function) + offset);
}

template <class Real>
Real apply(Function function, Real x, Real y) {
  Real result = NAN;
  visit(operation(function), [&]<Op op>() { result = apply<op>(x, y); });
  return result;
}

template double apply(Function, double, double);
template Quad apply(Function, Quad, Quad);

Quad evaluate_constant(const Expression& expression, const NameLookUp& look_up) {
  switch (expression.kind) {
    case Expression::Kind::number:
      return expression.value;
    case Expression::Kind::negate:
      return -evaluate_constant(expression.operands[0], look_up);
    case Expression::Kind::sum:
    case Expression::Kind::product:
      return constant_of_chain(expression, look_up);
    case Expression::Kind::power: {
      const Quad base = evaluate_constant(expression.operands[0], look_up);
      return math::pow(base, evaluate_constant(expression.operands[1], look_up));
    }
    default:
      return constant_of_name(expression, look_up);
  }
}

}  // namespace ddesem
