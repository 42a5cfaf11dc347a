#include "ddesem/model/callable_model.hpp"

#include <string>
#include <vector>

#include "catch.hpp"
#include "models.hpp"
#include "waves.hpp"

using namespace ddesem;

namespace {

/// Compares a model of y and the parameter a with the same one written as text.
template <class Callable>
void check_against_text(const std::string& text, const Callable& right) {
  CAPTURE(text);
  const auto model = callable_model(
      {{"y"}, {"a"}}, [&](const auto& y, const auto& p, auto& g) { g[0] = right(y, p[0]); });
  const auto same = make_model({"y' = " + text}, {"a"});
  check_values(
      *model, {1.5}, [&](Quad t) { return values_of<Quad>(*same, Waves<Quad>(), {t}, {1.5})[0]; },
      64);
  check_derivatives(*model, {1.5});
  const std::vector<double> at = {1.5};
  std::vector<double> g(1);
  if (text.find("inf") != std::string::npos) return;
  CHECK(model->evaluate({Waves<double>(), at, at}, g).longest ==
        Approx(same->evaluate({Waves<double>(), at, at}, g).longest).epsilon(1e-13));
}

}  // namespace

TEST_CASE("a callable has every function and every kind of delay") {
  check_against_text(
      "exp(y) + log(a*y) + sqrt(y) + sin(y)*cos(a) + tan(y) + asin(y)/acos(y) + atan(y) + sinh(y)"
      " + cosh(y)*tanh(y) + abs(-y)*sign(y) + min(y, 0.5) + max(a, y) + y^a + 2^y - (-y)^3",
      [](const auto& past, const auto& a) {
        const auto y = past(0);
        return exp(y) + log(a * y) + sqrt(y) + sin(y) * cos(a) + tan(y) + asin(y) / acos(y) +
               atan(y) + sinh(y) + cosh(y) * tanh(y) + abs(-y) * sign(y) + min(y, 0.5) + max(a, y) +
               pow(y, a) + pow(2, y) - pow(-y, 3);
      });
  check_against_text("y(t - 2) + y(t - a - y(t - a - y))", [](const auto& y, const auto& a) {
    return y(0, 2) + y(0, a + y(0, a + y(0)));
  });
}

TEST_CASE("a callable may branch, loop and bring its own functions") {
  check_against_text("max(y, 1 - y) + sqrt(a + y) + exp(2*y)", [](const auto& y, const auto& a) {
    auto total = y(0) > 0.5 ? y(0) : 1 - y(0);
    auto root = a;
    while (abs(root * root - a - y(0)) > 8 * root.epsilon) root -= (root - (a + y(0)) / root) / 2;
    total += root;
    const auto own = math::exp(2 * y(0).value());
    return total + y(0).mapped(own, static_cast<double>(2 * own));
  });
}

TEST_CASE("a callable's integrals") {
  check_against_text("integral(y*y(t - s)^2, s, y, 3*a)", [](const auto& y, const auto& a) {
    const auto now = y(0);
    return y.integral([&](auto s) { return now * pow(y(0, s), 2); }, now, 3 * a);
  });
  check_against_text("integral(s*exp(-a*s)*y(t - s), s, 0, inf)", [](const auto& y, const auto& a) {
    return y.integral([&](auto s) { return s * exp(-a * s) * y(0, s); }, 0, INFINITY);
  });
  check_against_text("integral(integral(y(t - s - u), u, 0, a), s, 0, 0.5)",
                     [](const auto& y, const auto& a) {
                       const auto inner = [&](auto s) {
                         return y.integral([&](auto u) { return y(0, s + u); }, 0, a);
                       };
                       return y.integral(inner, 0, 0.5);
                     });
  check_against_text(
      "integral((3 + sign(a - s))*y(t - s), s, 0, 2)", [](const auto& y, const auto& a) {
        return y.integral([&](auto s) { return (s < a ? 4 : 2) * y(0, s); }, 0, 2, {a});
      });
}

TEST_CASE("a callable's integral has its derivative where the integrand vanishes or is noise") {
  const auto model = callable_model({{"y", "z"}}, [](const auto& y, const auto& /*p*/, auto& g) {
    const auto now = y(0);
    g[0] = y.integral([&](auto s) { return now * exp(-9 * s) * (1 - y(1, s)); }, 0, INFINITY);
    g[1] = y.integral([&](auto s) { return exp(y(0, s)) - 1; }, 0, 1);
  });
  Waves<double> rest;
  rest.mean = 0;
  for (const double amplitude : {0.0, 1e-9}) {
    rest.amplitude = amplitude;
    check_derivatives(*model, {}, rest);
  }
}

TEST_CASE("a callable with an algebraic equation") {
  const auto model =
      callable_model({.variables = {"y", "a"}, .parameters = {"k"}, .algebraic = {"a"}},
                     [](const auto& y, const auto& p, auto& g) {
                       g[0] = -y(0, y(1));
                       g[1] = y(1) * y(0, 1) - p[0];
                     });
  CHECK(model->signature().algebraic == std::vector<bool>{false, true});
  check_derivatives(*model, {2});
  const Waves<double> waves;
  const std::vector<double> one = {1};
  std::vector<double> g(2);
  DirectionalSink sink(*model, waves, one);
  model->linearize({waves, one, one, Equations::algebraic}, {}, g, {}, sink);
  CHECK(sink.result[0] == 0);
  CHECK(sink.result[1] != 0);
}

TEST_CASE("mistakes in a callable are named") {
  const auto right = [](const auto& y, const auto& /*p*/, auto& g) { g[0] = y(1); };
  CHECK(says<InputError>([&] { callable_model({}, right); }, "no variables"));
  CHECK(says<InputError>([&] { callable_model({{"y"}, {"y"}}, right); }, "'y' is"));
  CHECK(says<InputError>(
      [&] {
        callable_model({{"y"}, {}, {"x"}}, right);
      },
      "calls 'x' algebraic"));
  const auto evaluate = [&](const ModelNames& names) {
    return values_of<double>(*callable_model(names, right), Waves<double>(), {1}, {});
  };
  CHECK(says<InputError>([&] { evaluate({{"y"}}); }, "asks for y(1)"));
  CHECK(std::isnan(evaluate({{"y", "z"}})[1]));
}
