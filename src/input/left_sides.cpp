#include "left_sides.hpp"

#include <optional>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/text.hpp"
#include "source_text.hpp"

namespace ddesem {
namespace {

std::string unreserved(const Expression& name) {
  if (!is_reserved(name.name)) return name.name;
  const std::string advice = name.name == "period"
                                 ? "; to fix the period, write it under [constraints]"
                                 : "; choose another";
  throw InputError(name.where, "the name " + in_quotes(name.name) + " is reserved" + advice);
}

bool is_present_value(const Expression& expression) {
  if (expression.kind == Expression::Kind::name) return true;
  return expression.kind == Expression::Kind::call && expression.operands.size() == 1 &&
         to_text(expression.operands[0]) == "t";
}

// What Leibniz's notation differentiates, if `text` is in that notation.
std::optional<std::string> differentiated(const std::string& text) {
  for (const std::string_view prefix : {"d/dt", "(d/dt)"}) {
    if (text.starts_with(prefix)) return text.substr(prefix.size());
  }
  if (text.starts_with('d') && text.ends_with("/dt")) return text.substr(1, text.size() - 4);
  return std::nullopt;
}

[[noreturn]] void refuse_higher_derivative(const Location& where) {
  throw InputError(where,
                   "only first derivatives are supported; write x'' = F as x' = v and v' = F");
}

[[noreturn]] void refuse_equation_head(const SourceText& left, const Expression& head) {
  if (head.kind == Expression::Kind::number) {
    throw InputError(left.where,
                     "an implicit equation names the variable it determines, as in 'a: 0 = ...'");
  }
  if (head.kind == Expression::Kind::call && head.primes > 0) {
    throw InputError(left.where, "a delayed derivative (a neutral equation) is not supported");
  }
  const std::string advice = head.kind == Expression::Kind::call
                                 ? "a starting history belongs under [start], a point value under "
                                   "[constraints]"
                                 : "move all other factors and terms to the right";
  throw InputError(left.where, "the left side of an equation is y', x or 'a: 0', not " +
                                   in_quotes(left.text) + "; " + advice);
}

}  // namespace

Equation parse_equation_head(const SourceText& left) {
  Equation equation;
  equation.where = left.where;
  if (const std::size_t colon = left.text.find(':'); colon != std::string::npos) {
    if (compact(left.text.substr(colon + 1)) != "0") {
      throw InputError(left.where, "an implicit equation has the form 'a: 0 = ...'");
    }
    equation.variable = parse_definition_name({left.text.substr(0, colon), left.where});
    equation.form = Equation::Form::implicit;
    return equation;
  }
  const std::string text = compact(left.text);
  if (text.ends_with("/dt^2") || text.ends_with("/dt²")) refuse_higher_derivative(left.where);
  const std::optional<std::string> inner = differentiated(text);
  const Expression head = parse_expression(inner ? SourceText{*inner, left.where} : left);
  if (!is_present_value(head)) refuse_equation_head(left, head);
  const int order = head.primes + (inner ? 1 : 0);
  if (order > 1) refuse_higher_derivative(left.where);
  equation.variable = unreserved(head);
  equation.form = order == 1 ? Equation::Form::differential : Equation::Form::assignment;
  return equation;
}

std::string parse_definition_name(const SourceText& left) {
  const Expression head = parse_expression(left);
  if (is_present_value(head) && head.primes == 0) return unreserved(head);
  if (head.kind == Expression::Kind::call && head.primes == 0) {
    throw InputError(left.where, "a definition takes no arguments; write " + head.name +
                                     " = ... with present values, and " + head.name +
                                     "(t - 1) for its value at another time");
  }
  return parse_name(left);
}

std::string parse_name(const SourceText& text) {
  const Expression name = parse_expression(text);
  if (name.kind != Expression::Kind::name || name.primes > 0) {
    throw InputError(name.where,
                     "expected a name, but found " + in_quotes(trim(text.text)) +
                         (name.primes > 0 ? "; is a heading [equations] missing?" : ""));
  }
  return unreserved(name);
}

}  // namespace ddesem
