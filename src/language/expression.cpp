// The parser. From the loosest binding to the tightest:
//   sum     = product {(+ | -) product}
//   product = signed {(* | /) signed}
//   signed  = (+ | -) signed | power
//   power   = primary [^ signed | superscript]
//   primary = number | name {'} [( sum {, sum} ) {'}] | ( sum ) | [ sum ]
#include "ddesem/detail/language/expression.hpp"

#include <cfloat>
#include <utility>

#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"
#include "expression_tokens.hpp"

namespace ddesem {
namespace {

Expression with_operand(Expression::Kind kind, Location where, Expression operand) {
  Expression result;
  result.kind = kind;
  result.where = std::move(where);
  result.operands.push_back(std::move(operand));
  return result;
}

// Whether a comma between two digits can only separate the arguments of this call.
bool has_plain_commas(const Expression& call) {
  if (call.name == "min" || call.name == "max") return call.operands.size() == 2;
  const std::string name = lower_case(call.name);
  return name == "integral" || name == "linspace" || name == "logspace";
}

class ExpressionParser {
 public:
  explicit ExpressionParser(const SourceText& source) : tokens_(source), token_(tokens_.next()) {}

  Expression parse() {
    Expression result = sum();
    if (token_.kind != Token::Kind::end) refuse_after_operand();
    return result;
  }

 private:
  using Rule = Expression (ExpressionParser::*)();

  Location here() const { return tokens_.place_of(token_); }

  void advance() { previous_ = std::exchange(token_, tokens_.next()); }

  Expression chain(Expression::Kind kind, char plain, char inverse, Rule operand) {
    const Token start = token_;
    Expression first = (this->*operand)();
    if (!token_.is(plain) && !token_.is(inverse)) return first;
    Expression result = with_operand(kind, tokens_.place_of(start), std::move(first));
    while (token_.is(plain) || token_.is(inverse)) {
      const bool inverted = token_.is(inverse);
      advance();
      result.operands.push_back((this->*operand)());
      result.operands.back().inverted = inverted;
    }
    return result;
  }

  Expression sum() { return chain(Expression::Kind::sum, '+', '-', &ExpressionParser::product); }

  Expression product() {
    return chain(Expression::Kind::product, '*', '/', &ExpressionParser::signed_power);
  }

  // Every cycle of the grammar passes through here, so this one count bounds the recursion.
  Expression signed_power() {
    if (depth_++ > limits::nesting) {
      throw InputError(here(), "the expression is nested too deeply: the limit is " +
                                   counted(limits::nesting, "level") +
                                   " of brackets, signs and powers");
    }
    Expression result = token_.is('+') || token_.is('-') ? after_sign() : power();
    --depth_;
    return result;
  }

  Expression after_sign() {
    const bool negative = token_.is('-');
    Location where = here();
    advance();
    if (!negative) return signed_power();
    return with_operand(Expression::Kind::negate, std::move(where), signed_power());
  }

  Expression power() {
    Location where = here();
    Expression base = primary();
    if (!token_.is('^') && token_.kind != Token::Kind::superscript) return base;
    Expression result = with_operand(Expression::Kind::power, std::move(where), std::move(base));
    advance();
    result.operands.push_back(previous_.is('^') ? signed_power() : superscript());
    return result;
  }

  Expression superscript() const {
    const std::string& text = previous_.text;
    const Location where = tokens_.place_of(previous_);
    const std::string size = text.substr(text.front() == '+' || text.front() == '-' ? 1 : 0);
    if (size != "n" && (size.empty() || size.find_first_of("+-n") != std::string::npos)) {
      throw InputError(where, "write the exponent " + in_quotes(previous_.typed) + " with '^'");
    }
    return parse_expression({text, where});
  }

  Expression primary() {
    if (token_.is('(') || token_.is('[')) {
      const Token opening = token_;
      advance();
      Expression inner = sum();
      close(opening);
      return inner;
    }
    if (token_.kind != Token::Kind::number && token_.kind != Token::Kind::name) refuse_operand();
    return token_.kind == Token::Kind::number ? number() : name_or_call();
  }

  Expression number() {
    Expression result;
    result.where = here();
    result.value = parse_quad(token_.text);
    if (result.value > DBL_MAX) {
      throw InputError(here(), "the number " + in_quotes(token_.typed) + " is too large");
    }
    advance();
    return result;
  }

  Expression name_or_call() {
    Expression result;
    result.kind = Expression::Kind::name;
    result.where = here();
    result.name = token_.text;
    for (advance(); token_.is('\''); advance()) ++result.primes;
    if (!token_.is('(')) return result;
    result.kind = Expression::Kind::call;
    read_arguments(result);
    for (; token_.is('\''); advance()) ++result.primes;
    return result;
  }

  void read_arguments(Expression& call) {
    const Token opening = token_;
    Token doubtful_comma;
    do {
      if (is_comma_between_digits()) doubtful_comma = token_;
      advance();
      call.operands.push_back(sum());
    } while (token_.is(','));
    if (doubtful_comma.is(',') && !has_plain_commas(call)) refuse_decimal_comma(doubtful_comma);
    close(opening);
  }

  void close(const Token& opening) {
    if (token_.is(opening.is('(') ? ')' : ']')) return advance();
    if (token_.kind == Token::Kind::end || token_.is(')') || token_.is(']')) {
      throw InputError(tokens_.place_of(opening),
                       "this " + in_quotes(opening.typed) + " is never closed");
    }
    refuse_after_operand();
  }

  // The source is a std::string, so the byte after a token can always be read.
  bool is_comma_between_digits() const {
    return token_.is(',') && previous_.kind == Token::Kind::number &&
           previous_.typed.end() == token_.typed.begin() && is_digit(*token_.typed.end());
  }

  [[noreturn]] void refuse_decimal_comma(const Token& comma) const {
    throw InputError(tokens_.place_of(comma),
                     "a comma between digits looks like a decimal comma; write a decimal point, "
                     "as in 0.95, or put a space after a comma that separates values");
  }

  [[noreturn]] void refuse_operand() const {
    const std::string after = " after " + in_quotes(previous_.typed);
    if (token_.kind != Token::Kind::end) {
      throw InputError(here(), "expected a number, a name or '('" +
                                   (previous_.typed.empty() ? "" : after) + ", but found " +
                                   in_quotes(token_.typed));
    }
    if (previous_.typed.empty()) throw InputError(here(), "an expression is missing here");
    throw InputError(tokens_.place_of(previous_), "the expression ends" + after);
  }

  [[noreturn]] void refuse_after_operand() const {
    if (is_comma_between_digits()) refuse_decimal_comma(token_);
    const std::string found = in_quotes(token_.typed);
    if (token_.is(')') || token_.is(']')) {
      throw InputError(here(), "this " + found + " closes no bracket");
    }
    if (token_.is('\'')) throw InputError(here(), "a prime belongs after the name of a variable");
    if (token_.is(',')) throw InputError(here(), "unexpected ',': one value is expected here");
    if (token_.is('^') || token_.kind == Token::Kind::superscript) {
      throw InputError(here(), "a power of a power is ambiguous; add brackets");
    }
    throw InputError(here(), "an operator is missing between " + in_quotes(previous_.typed) +
                                 " and " + found + "; " + advice_on_juxtaposition());
  }

  std::string advice_on_juxtaposition() const {
    if (previous_.kind == Token::Kind::superscript && token_.is('(')) {
      return "write y(t - 1)^2 for the power of a value, or a^2*(...) for a product";
    }
    if (previous_.typed == "√") return "write sqrt(...)";
    return "write a product with '*', as in " +
           in_quotes(std::string(previous_.typed) + "*" + std::string(token_.typed));
  }

  Tokenizer tokens_;
  Token token_;
  Token previous_;
  std::size_t depth_ = 0;
};

}  // namespace

Expression parse_expression(const SourceText& source) {
  return ExpressionParser(source).parse();
}

}  // namespace ddesem
