#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/support/simd.hpp"
#include "models.hpp"
#include "waves.hpp"

using namespace ddesem;

namespace {

const std::string mackey_glass = "y' = a*y + b*y(t - tau)/(1 + y(t - tau)^c)";

std::vector<double> many_times(int count) {
  std::vector<double> times(count);
  for (int i = 0; i < count; ++i) times[i] = 0.013 * i;
  return times;
}

std::vector<std::string> delay_texts(const Model& model, DelayKind kind) {
  std::vector<std::string> texts;
  for (const Delay& delay : model.signature().delays) {
    if (delay.kind == kind) texts.push_back(delay.text);
  }
  return texts;
}

}  // namespace

TEST_CASE("every function has its value and derivative") {
  using namespace math;
  const Quad p = 0.75;
  const std::vector<std::pair<std::string, std::function<Quad(Quad)>>> cases = {
      {"exp(p*y)", [&](Quad y) { return exp(p * y); }},
      {"log(p*y)", [&](Quad y) { return log(p * y); }},
      {"sqrt(p + y)", [&](Quad y) { return sqrt(p + y); }},
      {"sin(y) + 2*cos(y/p)", [&](Quad y) { return sin(y) + 2 * cos(y / p); }},
      {"tan(y) + 2*atan(y)", [&](Quad y) { return tan(y) + 2 * atan(y); }},
      {"asin(y) + 2*acos(y)", [&](Quad y) { return asin(y) + 2 * acos(y); }},
      {"sinh(y) + 2*cosh(y) + 3*tanh(y)",
       [&](Quad y) { return sinh(y) + 2 * cosh(y) + 3 * tanh(y); }},
      {"abs(y - 0.5) + 2*sign(y - 0.5)", [&](Quad y) { return y > 0.5 ? y + 1.5 : -1.5 - y; }},
      {"min(y, p/2, 3) + 2*max(y, 0.5)",
       [&](Quad y) { return std::min(y, p / 2) + 2 * std::max<Quad>(y, 0.5); }},
      {"y^p + p^y + y^y", [&](Quad y) { return pow(y, p) + pow(p, y) + pow(y, y); }},
      {"(y - 1)^3 + (-y)^-2 + y^0 + y^-1",
       [&](Quad y) { return pow(y - 1, 3) + 1 / (y * y) + 1 + 1 / y; }},
      {"-y^2 + y*y/y - 0.1*pi", [&](Quad y) { return y - y * y - pi<Quad> / 10; }},
      {"exp(p)*sqrt(2)", [&](Quad /*y*/) { return exp(p) * sqrt(Quad(2)); }},
  };
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    const auto model = make_model({"y' = " + entry.first}, {"p"});
    check_values(*model, {0.75}, [&](Quad t) { return entry.second(wave(t)); });
    check_derivatives(*model, {0.75});
  }
}

TEST_CASE("a delay may be written in any way that is t minus something") {
  for (const char* term : {"y(t - tau)", "y(-tau + t)", "y((2*t - 2*tau)/2)", "y(u)",
                           "y(t/3*3 - tau)", "half(t - tau/2)", "y(t - (t - u))", "now(u)"}) {
    CAPTURE(term);
    const auto model = make_model({std::string("y' = ") + term}, {"tau"},
                                  {"half = now(t - tau/2)", "u = t - tau", "now = y"});
    check_values(*model, {1.5}, [](Quad t) { return wave(t - 1.5); });
    check_derivatives(*model, {1.5});
    CHECK(delay_texts(*model, DelayKind::parameter) == std::vector<std::string>{"tau"});
  }
}

TEST_CASE("state-dependent and nested delays") {
  const auto quadratic = make_model({"y' = -y(t - tau - y - y^2)"}, {"tau"});
  const auto delay = [](Quad t) { return 1 + wave(t) + wave(t) * wave(t); };
  check_values(*quadratic, {1}, [&](Quad t) { return -wave(t - delay(t)); });
  check_derivatives(*quadratic, {1});
  const std::vector<std::string> text = {"tau + y + y^2"};
  CHECK(quadratic->signature().state_dependent == text);
  CHECK(delay_texts(*quadratic, DelayKind::state_dependent) == text);

  const std::vector<double> times = {0.5, 4};
  const std::vector<double> tau = {1};
  std::vector<double> values(2);
  quadratic->delays({Waves<double>(), times, tau}, values);
  CHECK(values[1] == Approx(static_cast<double>(delay(4))).epsilon(1e-14));
  const Reach reach = quadratic->evaluate({Waves<double>(), times, tau}, values);
  CHECK(reach.shortest == 0);
  CHECK(reach.longest == Approx(static_cast<double>(delay(0.5))).epsilon(1e-14));

  const auto nested = make_model({"x' = -x(t - tau - x(t - tau - x)) + x(t - 2)"}, {"tau"});
  check_values(
      *nested, {1}, [](Quad t) { return wave(t - 2) - wave(t - 1 - wave(t - 1 - wave(t))); }, 200);
  check_derivatives(*nested, {1});
  CHECK(delay_texts(*nested, DelayKind::nested) ==
        std::vector<std::string>{"tau + x(t - tau - x)"});
  CHECK(delay_texts(*nested, DelayKind::constant) == std::vector<std::string>{"2"});
}

TEST_CASE("algebraic equations, and a batch that asks for one kind") {
  const auto model =
      make_model({"x = 2*z(t - a)", "z' = x*z(t - 1)", "a: 0 = a^2 - k*x(t - 1)"}, {"k"});
  CHECK(model->signature().algebraic == std::vector<bool>{true, false, true});
  check_values(*model, {2}, [](Quad t) { return 2 * wave(t - wave(t, 2), 1) - wave(t); });
  check_derivatives(*model, {2});

  const Waves<double> waves;
  const std::vector<double> one = {1};
  const std::vector<double> all = values_of(*model, waves, one, one);
  std::vector<double> g(3, 7.0);
  model->evaluate({waves, one, one, Equations::differential}, g);
  CHECK(g == std::vector<double>{7, all[1], 7});
  DirectionalSink sink(*model, waves, one);
  model->linearize({waves, one, one, Equations::algebraic}, {}, g, {}, sink);
  CHECK(g == all);
  CHECK(sink.result[1] == 0);
}

TEST_CASE("the present is one look-up however it is written") {
  const auto model = make_model({"y' = y + y(t) + y(t - 0) + y(t - 1 + 1)"});
  const Waves<double> waves;
  const std::vector<double> times = {1};
  std::vector<double> g(1);
  DirectionalSink sink(*model, waves, times);
  model->linearize({waves, times, {}}, {}, g, {}, sink);
  CHECK(sink.calls == 1);
  CHECK(model->signature().delays.empty());
}

TEST_CASE("branches that do not matter leave the derivative finite") {
  Waves<double> rest;
  rest.amplitude = 0;
  rest.mean = 0;
  for (const char* right : {"y^2 + y", "y^c + y", "y^(c + 0.5)", "sqrt(max(y - 1, 0)) + y^1",
                            "min(1, 1/y^2)", "abs(y) + max(y, 0)", "y*sqrt(y^2 + y(t - 1)^2)"}) {
    CAPTURE(right);
    check_derivatives(*make_model({std::string("y' = ") + right}, {"c"}), {3}, rest);
  }

  rest.mean = -2;
  const auto model = make_model({"y' = y^c"}, {"c"});
  const std::vector<double> times = {0};
  const std::vector<double> c = {3};
  std::vector<double> g(1);
  DirectionalSink sink(*model, rest, times);
  model->linearize({rest, times, c}, {}, g, {}, sink);
  CHECK(g[0] == -8);
  CHECK(sink.result[0] == 12 * Waves<double>::direction(0, 0));
}

TEST_CASE("a value outside a domain gives NaN") {
  for (const char* right : {"log(-y)", "max(sqrt(-y), 1)", "min(1, asin(9*y))", "sign(log(-y))",
                            "y(t - sqrt(-y))", "(-y)^0.5"}) {
    CAPTURE(right);
    const auto model = make_model({std::string("y' = ") + right});
    CHECK(std::isnan(values_of<double>(*model, Waves<double>(), {1}, {})[0]));
  }
}

TEST_CASE("a result depends neither on its place in a batch nor on earlier calls") {
  const auto model =
      make_model({mackey_glass + " + tanh(exp(y)*sin(y^1.5))"}, {"a", "b", "c", "tau"});
  const std::vector<double> p = {-1, 2, 10, 1};
  const std::vector<double> times = many_times(601);
  const std::vector<double> all = values_of(*model, Waves<double>(), times, p);
  values_of<double>(*model, Waves<double>(), {1, 2}, {3, 1, 9.65, 2});
  for (const int i : {0, 7, 255, 256, 600}) {
    CHECK(values_of(*model, Waves<double>(), {times[i]}, p)[0] == all[i]);
  }
  CHECK(values_of(*model, Waves<double>(), times, p) == all);
}

TEST_CASE("vector and portable kernels agree") {
  const auto model =
      make_model({mackey_glass + " + log(y)*cos(y) + atan(y^b)"}, {"a", "b", "c", "tau"});
  const std::vector<double> p = {-1, 2.5, 10, 1};
  const std::vector<double> times = many_times(300);
  use_instruction_set(InstructionSet::portable);
  const std::vector<double> portable = values_of(*model, Waves<double>(), times, p);
  for (const auto set : {InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512}) {
    use_instruction_set(set);
    CHECK_THAT(values_of(*model, Waves<double>(), times, p),
               Catch::Matchers::Approx(portable).epsilon(0).margin(1e-14));
    check_derivatives(*model, p, {}, times);
  }
}

TEST_CASE("a large system sends only the terms that it has") {
  constexpr int size = 300;
  std::vector<std::string> ring(size);
  for (int k = 0; k < size; ++k) {
    const std::string x = "x" + std::to_string(k);
    ring[k] = x;
    ring[k] += "' = -" + x + "^3 + g*x" + std::to_string((k + 1) % size) + "(t - 1)";
  }
  const auto model = make_model(ring, {"g"});
  check_derivatives(*model, {0.5});
  const Waves<double> waves;
  const std::vector<double> one = {1};
  std::vector<double> g(size);
  DirectionalSink sink(*model, waves, one);
  model->linearize({waves, one, one}, {}, g, {}, sink);
  CHECK(sink.calls == 2 * size);
}

TEST_CASE("a chain of definitions that doubles at each link stays small") {
  std::vector<std::string> chain = {"d0 = y"};
  for (int k = 1; k <= 100; ++k) {
    const std::string before = "d" + std::to_string(k - 1);
    chain.push_back("d" + std::to_string(k) + " = (" + before);
    chain.back() += " + " + before + ")/2";
  }
  const auto model = make_model({"y' = d100(t - d100)"}, {}, chain);
  check_values(*model, {}, [](Quad t) { return wave(t - wave(t)); });
}
