#include <string>
#include <vector>

#include "catch.hpp"
#include "models.hpp"
#include "waves.hpp"

using namespace ddesem;

namespace {

std::string refusal_of_model(const std::vector<std::string>& equations,
                             const std::vector<std::string>& definitions = {}) {
  try {
    try_model(make_model_text(equations, {"a", "tau"}, definitions), {{2, 1}, {NAN, 3}});
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

void check_model_refused(const std::string& message, const std::string& start,
                         const std::string& part = "") {
  CHECK(message.substr(0, start.size()) == start);
  CAPTURE(message, part);
  CHECK(message.find(part) != std::string::npos);
}

}  // namespace

TEST_CASE("a right side that means nothing is refused with its place and cause") {
  const std::vector<std::vector<std::string>> cases = {
      {"y(t - tua)", "12: unknown name 'tua'", "did you mean 'tau'?"},
      {"epx(y)", "6: unknown name 'epx'", "did you mean 'exp'?"},
      {"omega*y", "6: unknown name 'omega'", "[parameters]"},
      {"y(t - period)", "12: 'period' is reserved", "[constraints]"},
      {"y(t - inf)", "12: 'inf' can only", "limit of an integral"},
      {"exp(y, 1)", "6: the function 'exp'", "one argument"},
      {"y(t, 1)", "6: 'y' takes one argument", "has 2"},
      {"-y(t + 1)", "7: 'y(t + 1)' lies in the future", "y(t - 1)"},
      {"y(t + tau)", "6: 'y(t + tau)' lies in the future", "its delay is -1"},
      {"integral(exp(tau*s)*y(t - s), s, 0, inf)", "6: the integrand", "does not decay"},
      {"y(t - 1 + pi)", "6: ", "future"},
      {"y'(t - 1)", "6: the delayed derivative", "neutral equation, which is not supported"},
      {"2*y'", "8: the derivative", "not supported"},
      {"a'", "6: 'a' takes no prime", ""},
      {"sin(t)", "10: an explicit dependence on t", "not supported"},
      {"y + t", "6: an explicit dependence on t", "not supported"},
      {"y(a*t)", "8: an explicit dependence on t", "'a*t'"},
      {"y(t*t)", "8: an explicit dependence on t", "'t*t'"},
      {"y(1/t)", "8: an explicit dependence on t", "'1/t'"},
      {"y(t/2)", "6: the time in 'y(t/2)'", "not supported"},
      {"y(1 - y)", "6: 'y(1 - y)' is ambiguous", "'y*(1 - y)'"},
      {"a(1 - y)", "6: 'a' is neither", "'a*(1 - y)'"},
      {"y(0)", "6: 'y(0)' is a value at a fixed time", "y(t - DELAY)"},
      {"y + log(0)", "10: 'log(0)' is not a finite number", ""},
      {"y/0", "8: division by zero", ""},
      {"integral(y, s, 1)", "6: 'integral' takes four arguments", "has 3"},
      {"integral(y, 0, 1, s)", "18: the second argument", "is '0'"},
      {"integral(y, a, 0, 1)", "18: 'a' is already a parameter", "another name"},
      {"integral(y, t, 0, 1)", "18: 't' is reserved", "another name"},
      {"integral(y(s), s, 0, t)", "27: the range of this integral grows", "not supported"},
      {"integral(s*y(s), s, t - 1, t)", "15: an explicit dependence on t", ""},
      {"integral(y(t - s), s, 0, s)", "31: unknown name 's'", ""},
      {"integral(y(t + s), s, 0, 1)", "6: this integral looks into the future", "y(t - s)"},
      {"integral(a*y(t - s), s, 0, inf)", "6: the integrand", "does not decay"},
      {"integral(exp(s)*y(t - s), s, 0, inf)", "6: the integrand", "does not decay"},
      {"integral(y(t - s)/(1 + s), s, 0, inf)", "6: the integrand", "does not decay"},
      {"integral(y(t - s)/s, s, 0, 1)", "6: an integral could not", "singular"},
  };
  for (const std::vector<std::string>& entry : cases) {
    check_model_refused(refusal_of_model({"y' = " + entry[0]}), "model:1:" + entry[1], entry[2]);
  }
}

TEST_CASE("each name is declared once, and is not reserved") {
  check_model_refused(refusal_of_model({"y' = 1", "y = 2"}),
                      "model:2:1: 'y' is already a variable (line 1)");
  check_model_refused(refusal_of_model({"a' = 1"}), "model:1:1: 'a' is already a parameter");
  check_model_refused(refusal_of_model({"y' = 1"}, {"y = 2"}),
                      "model:2:1: 'y' is already a variable", "cannot also be a definition");
  check_model_refused(refusal_of_model({"pi' = 1"}), "model:1:1: 'pi' is reserved");
  CHECK(refusal_of_model({"T' = e*I", "I' = gamma"}, {"e = 1", "gamma = T"}) == "accepted");
}

TEST_CASE("definitions are checked, used or not") {
  check_model_refused(refusal_of_model({"y' = y"}, {"u = 2*v(t - 1)", "v = u"}),
                      "model:3:5: the definition of 'u' depends on itself (u -> v -> u)");
  check_model_refused(refusal_of_model({"y' = y"}, {"u = tua"}), "model:2:5: unknown name 'tua'");
  check_model_refused(refusal_of_model({"y' = u"}, {"u = t - 1"}), "model:1:6: an explicit");
  // A kernel, and one that only an unused definition uses, in either order.
  CHECK(refusal_of_model({"y' = y"}, {"k = exp(-s)", "u = integral(k, s, 0, 1)"}) == "accepted");
}

TEST_CASE("definitions that go too deep or grow too large are refused") {
  std::vector<std::string> deep = {"d0 = y"};
  std::vector<std::string> wide = deep;
  for (int k = 1; k <= 3000; ++k) {
    const std::string before = "d" + std::to_string(k - 1);
    const std::string head = "d" + std::to_string(k) + " = " + before;
    deep.push_back(head);
    if (k > 40) continue;
    wide.push_back(head);
    wide.back() += " + " + before + "(t - sqrt(" + std::to_string(k) + ".5))";
  }
  check_model_refused(refusal_of_model({"y' = d3000"}, deep), "model:", "nested more than");
  check_model_refused(refusal_of_model({"y' = d40"}, wide), "model:", "operations");
}

TEST_CASE("a model that works with some of its parameter values is accepted") {
  CHECK(refusal_of_model({"y' = y(t - tau + 2) + y(t + a)"}) == "accepted");
  CHECK(refusal_of_model({"y' = integral(exp((2 - tau)*s)*y(t - s), s, 0, inf)"}) == "accepted");
  CHECK(refusal_of_model({"y' = integral(exp((1000 - y)*s)*y(t - s), s, 0, inf)"}) == "accepted");
}
