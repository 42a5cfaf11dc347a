// The syntax of expressions. Names mean nothing yet: `y(t - 1)` and `exp(x)` are both calls.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ddesem/support/error.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

/// Text from a run file, and where it starts. It holds a newline where it continues on a new line.
struct SourceText {
  std::string text;
  Location where;
};

struct Expression {
  enum class Kind {
    number,   ///< `value`
    name,     ///< `name`, which may be t, pi, inf or period
    call,     ///< `name(operands...)`
    negate,   ///< One operand
    sum,      ///< Two or more operands, left to right; those with `inverted` are subtracted
    product,  ///< Two or more operands, left to right; those with `inverted` divide
    power,    ///< Base and exponent
  };

  Kind kind = Kind::number;
  Quad value = 0;
  std::string name;
  int primes = 0;  ///< Of a name or call: y'(t - 1) has one.
  bool inverted = false;
  std::vector<Expression> operands;
  Location where;
};

/// Throws InputError for a syntax error, an ambiguous form, or nesting past the limit.
Expression parse_expression(const SourceText& source);

/// The expression in plain notation, with no more brackets than it needs.
std::string to_text(const Expression& expression);

/// A numeral that reads back as exactly `value`, and is short if the user's numeral was.
std::string exact_text(Quad value);

}  // namespace ddesem
