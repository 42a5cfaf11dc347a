// Writes an expression out again.
#include "ddesem/detail/language/expression.hpp"

namespace ddesem {
namespace {

enum class Binding { sum, product, sign, power, atom };

Binding binding_of(const Expression& expression) {
  switch (expression.kind) {
    case Expression::Kind::sum:
      return Binding::sum;
    case Expression::Kind::product:
      return Binding::product;
    case Expression::Kind::negate:
      return Binding::sign;
    case Expression::Kind::power:
      return Binding::power;
    default:
      return expression.value < 0 ? Binding::sign : Binding::atom;
  }
}

void write_expression(const Expression& expression, Binding least, std::string& text);

void write_chain(const Expression& chain, std::string& text) {
  const bool sum = chain.kind == Expression::Kind::sum;
  const char* const plain = sum ? " + " : "*";
  const char* const inverse = sum ? " - " : "/";
  const Binding later = sum ? Binding::product : Binding::sign;
  for (const Expression& operand : chain.operands) {
    const bool first = &operand == chain.operands.data();
    if (first && operand.inverted) text += sum ? "-" : "1/";
    if (!first) text += operand.inverted ? inverse : plain;
    write_expression(operand, first && !operand.inverted ? binding_of(chain) : later, text);
  }
}

void write_name(const Expression& name, std::string& text) {
  text += name.name;
  text.append(name.primes, '\'');
  if (name.kind != Expression::Kind::call) return;
  text += '(';
  for (const Expression& operand : name.operands) {
    if (&operand != name.operands.data()) text += ", ";
    write_expression(operand, Binding::sum, text);
  }
  text += ')';
}

void write_expression(const Expression& expression, Binding least, std::string& text) {
  const bool bracketed = binding_of(expression) < least;
  if (bracketed) text += '(';
  switch (expression.kind) {
    case Expression::Kind::number:
      text += exact_text(expression.value);
      break;
    case Expression::Kind::name:
    case Expression::Kind::call:
      write_name(expression, text);
      break;
    case Expression::Kind::negate:
      text += '-';
      write_expression(expression.operands[0], Binding::sign, text);
      break;
    case Expression::Kind::sum:
    case Expression::Kind::product:
      write_chain(expression, text);
      break;
    case Expression::Kind::power:
      write_expression(expression.operands[0], Binding::atom, text);
      text += '^';
      write_expression(expression.operands[1], Binding::sign, text);
      break;
  }
  if (bracketed) text += ')';
}

}  // namespace

std::string exact_text(Quad value) {
  // Any numeral of up to 33 digits survives the trip through Quad; 36 digits tell all Quads apart.
  const std::string text = to_text(value, 33);
  return parse_quad(text) == value ? text : to_text(value, 36);
}

std::string to_text(const Expression& expression) {
  std::string text;
  write_expression(expression, Binding::sum, text);
  return text;
}

}  // namespace ddesem
