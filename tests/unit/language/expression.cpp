#include "ddesem/detail/language/expression.hpp"

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"

using namespace ddesem;

namespace {

using TextPairs = std::vector<std::pair<std::string, std::string>>;

Expression parsed_at_2_6(const std::string& text) {
  return parse_expression({text, {"f.ini", 2, 6}});
}

std::string syntax_error_of(const std::string& text) {
  try {
    evaluate_constant(parsed_at_2_6(text));
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

double constant_value(const std::string& text) {
  return static_cast<double>(evaluate_constant(parsed_at_2_6(text)));
}

}  // namespace

TEST_CASE("operators bind as in mathematics") {
  CHECK(constant_value("-2^2") == -4);
  CHECK(constant_value("2^3^2") == 512);
  CHECK(constant_value("2^-2*8") == 2);
  CHECK(constant_value("(-2)^3") == -8);
  CHECK(constant_value("8/4/2") == 1);
  CHECK(constant_value("8 - 4 - 2") == 2);
  CHECK(constant_value("2*-3 + +1") == -5);
  CHECK(constant_value("-2²") == -4);
  CHECK(constant_value("max(1, 3, 2) + min(0,5) + sign(-2) + abs(-2)") == 4);
  CHECK(constant_value("cos(pi)") == -1);
  CHECK(std::isnan(constant_value("max(sqrt(-1), 0)")));
  CHECK(std::isnan(constant_value("min(0, sqrt(-1))")));
}

TEST_CASE("each function name calls its function") {
  const double x = 0.25;
  const std::vector<std::pair<std::string, double>> values = {
      {"exp", std::exp(x)},   {"log", std::log(x)},   {"sqrt", 0.5},
      {"sin", std::sin(x)},   {"cos", std::cos(x)},   {"tan", std::tan(x)},
      {"asin", std::asin(x)}, {"acos", std::acos(x)}, {"atan", std::atan(x)},
      {"sinh", std::sinh(x)}, {"cosh", std::cosh(x)}, {"tanh", std::tanh(x)}};
  for (const auto& [function, value] : values) {
    CHECK(constant_value(function + "(0.25)") == Approx(value).epsilon(1e-15));
  }
}

TEST_CASE("typeset, MATLAB and Fortran notation reads as plain notation") {
  const TextPairs forms = {
      {"−a·y(t − τ) × 2", "-a*y(t - τ)*2"},
      {"y² + y(t–1)¹⁰ + x⁻¹ + xⁿ", "y^2 + y(t - 1)^10 + x^-1 + x^n"},
      {"y′(t)", "y'(t)"},
      {"ẏ(t)", "y'(t)"},
      {"𝑦(𝑡 − 𝜏)\u00A0+ \u00B5", "y(t - τ) + μ"},
      {"x₁**2", "x₁^2"},
      {"a.*b./c.^2.*3./d", "a*b/c^2*3/d"},
      {"1d-3 + 1.5D+2 + .5e1 + 2.", "0.001 + 150 + 5 + 2"},
      {"r*[1 - y]", "r*(1 - y)"},
      {"((a + b)) + (c + d) - (e*f)", "a + b + (c + d) - e*f"},
      {"(a^b)^(c^d)/(e*f)", "(a^b)^c^d/(e*f)"},
      {"integral(x(t-s),s,0,∞)", "integral(x(t - s), s, 0, inf)"},
  };
  for (const auto& [typed, plain] : forms) CHECK(to_text(parsed_at_2_6(typed)) == plain);
}

TEST_CASE("numerals keep the digits that double loses") {
  CHECK((parsed_at_2_6("0.95").value == Quad(95) / 100));
  CHECK(to_text(parsed_at_2_6("0.123456789012345678901234567")) == "0.123456789012345678901234567");
}

TEST_CASE("a syntax error names its place and cause") {
  const TextPairs errors = {
      {"2y", "f.ini:2:7: an operator is missing between '2' and 'y'; write a product with '*'"},
      {"(a)(b)", "f.ini:2:9: an operator is missing between ')' and '('"},
      {"τ τ", "f.ini:2:8: an operator is missing"},
      {"y²(t - 1)", "y(t - 1)^2"},
      {"1 +\n  * 2", "f.ini:3:3: expected a number, a name or '(' after '+'"},
      {"1 +", "f.ini:2:8: the expression ends after '+'"},
      {"exp(1", "f.ini:2:9: this '(' is never closed"},
      {"(1]", "never closed"},
      {"1)", "closes no bracket"},
      {"", "an expression is missing"},
      {"0,95", "decimal comma"},
      {"y(t - 0,5)", "decimal comma"},
      {"max(y, 0,5)", "decimal comma"},
      {"1.2.3", "malformed number"},
      {"1e999", "too large"},
      {"x²^3", "add brackets"},
      {"|x|", "abs(x)"},
      {"1 € 2", "U+20AC"},
      {"exp", "takes one argument"},
      {"min(1)", "two or more"},
      {"sine(1)", "did you mean 'sin'?"},
  };
  for (const auto& [typed, cause] : errors) {
    const std::string message = syntax_error_of(typed);
    INFO(typed << " gave: " << message);
    CHECK(message.find(cause) != std::string::npos);
  }
}

TEST_CASE("nesting is limited, and length is not nesting") {
  const auto nested = [](std::size_t n) { return std::string(n, '(') + "1" + std::string(n, ')'); };
  CHECK(constant_value(nested(limits::nesting)) == 1);
  std::string powers = "1";
  std::string sum = "1";
  for (int i = 1; i < 100'000; ++i) {
    powers += "^1";
    sum += "+1";
  }
  for (const std::string& text : {nested(100'000), std::string(100'000, '-') + "1", powers}) {
    CHECK(syntax_error_of(text).find("nested too deeply") != std::string::npos);
  }
  CHECK(parsed_at_2_6(sum).operands.size() == 100'000);
  CHECK(constant_value(sum) == 100'000);
}

TEST_CASE("a near name is suggested, and a far one is not") {
  const std::vector<std::string> names = {"a", "tau", "γ", "tolerance", "T"};
  CHECK(nearest_name("tua", names) == "tau");
  CHECK(nearest_name("τ", names) == "tau");
  CHECK(nearest_name("gamma", names) == "γ");
  CHECK(nearest_name("A", names) == "a");
  CHECK(nearest_name("tol", names) == "tolerance");
  CHECK(did_you_mean("z", names).empty());
  CHECK(did_you_mean("speed", names).empty());
}
