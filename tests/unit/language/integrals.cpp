#include <functional>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"
#include "models.hpp"
#include "waves.hpp"

using namespace ddesem;

namespace {

/// The integral of the default wave from t - b to t - a.
Quad wave_integral(Quad t, Quad a, Quad b) {
  return (b - a) / 2 + (math::cos(t - b) - math::cos(t - a)) / 4;
}

/// The integral of exp(-a s) times the default wave at t - s, from 0 to infinity.
Quad wave_filtered(Quad t, Quad a) {
  return 1 / (2 * a) + (a * math::sin(t) - math::cos(t)) / (4 * (1 + a * a));
}

/// The integral of s^(p - 1) times the default wave at t - s, from 0 to 1, by its Taylor series.
Quad wave_with_power(Quad t, Quad p) {
  Quad sum = 1 / (2 * p);
  Quad factor = 0.25;
  for (int k = 0; k < 40; factor /= ++k) {
    sum += factor * math::sin(t - k * math::pi<Quad> / 2) / (k + p);
  }
  return sum;
}

void check_integral(const std::string& text, const std::function<Quad(Quad)>& exact) {
  CAPTURE(text);
  const auto model = make_model({"y' = " + text}, {"a"});
  check_values(*model, {1.5}, exact, 64);
  check_derivatives(*model, {1.5});
}

/// The waves and, after them, the antiderivatives of a model's integrands along them.
struct WavesWithWindows : Waves<Quad> {
  const Model* model = nullptr;
  std::vector<Quad> parameters;

  Quad antiderivative(int j, Quad time) const {
    constexpr int points = 100;
    std::vector<Quad> times = nodes<Quad>(NodeFamily::legendre, points);
    for (Quad& t : times) t *= time;
    const std::vector<Quad> w =
        values_of<Quad>(*model->windows().integrands, Waves<Quad>(), times, parameters);
    Quad sum = 0;
    for (int i = 0; i < points; ++i) sum += gauss_weights<Quad>(points)[i] * w[j * points + i];
    return 3 + time * sum;
  }

  void look_up(std::span<const int> components, std::span<const Quad> times,
               std::span<Quad* const> values, std::span<Quad* const> slopes) const override {
    Waves<Quad>::look_up(components, times, values, slopes);
    for (std::size_t c = 0; c < components.size(); ++c) {
      for (std::size_t i = 0; components[c] >= model->size() && i < times.size(); ++i) {
        values[c][i] = antiderivative(components[c] - model->size(), times[i]);
      }
    }
  }
};

/// A tent with its corners at the integers, which only a rule that ends there sums at once.
struct Tent : Waves<double> {
  mutable std::size_t samples = 0;
  void look_up(std::span<const int> /*components*/, std::span<const double> times,
               std::span<double* const> values,
               std::span<double* const> /*slopes*/) const override {
    samples += times.size();
    for (std::size_t i = 0; i < times.size(); ++i)
      values[0][i] = std::abs(std::remainder(times[i], 2));
  }
};

}  // namespace

TEST_CASE("an integral over a window, however it is written") {
  for (const char* text :
       {"integral(y(t - s), s, 0, a)", "integral(y(t + s), s, -a, 0)",
        "integral(y(s), s, t - a, t)", "-integral(y(t - u), u, a, 0)",
        "a*integral(y(t - a*s), s, 0, 1)", "integral(2*s*y(t - s^2), s, 0, sqrt(a))"}) {
    check_integral(text, [](Quad t) { return wave_integral(t, 0, 1.5); });
  }
  check_integral("integral(y(t - s), s, 1, 40*a)", [](Quad t) { return wave_integral(t, 1, 60); });
  check_integral("integral(y(t - s), s, y, a + y(t - 1))",
                 [](Quad t) { return wave_integral(t, wave(t), 1.5 + wave(t - 1)); });
  check_integral("integral(y, s, 0, a) + integral(y(t - s), s, a, 1.5)",
                 [](Quad t) { return 1.5 * wave(t); });
}

TEST_CASE("kernels, to a finite limit and to infinity") {
  for (const char* text :
       {"integral(exp(-a*s)*y(t - s), s, 0, inf)", "integral(exp(-a*(t - s))*y(s), s, -inf, t)",
        "integral(exp(-a*s)*y(t - s), s, 0, 200)"}) {
    check_integral(text, [](Quad t) { return wave_filtered(t, 1.5); });
  }
  check_integral("integral(exp(-(t - s))*y(s), s, t - 1, t)", [](Quad t) {
    return wave_filtered(t, 1) - wave_filtered(t - 1, 1) / math::exp(Quad(1));
  });
  check_integral("integral(exp(-(a + y)*s)*y(t - s), s, 0, inf)",
                 [](Quad t) { return wave_filtered(t, 1.5 + wave(t)); });
  check_integral("integral(y/(1 + s)^6, s, 0, inf)", [](Quad t) { return wave(t) / 5; });
  // The kernel overflows far beyond its cut-off.
  check_integral("integral(s^30*exp(-a*s), s, 0, inf)", [](Quad /*t*/) {
    Quad factorial = 1;
    for (int k = 2; k <= 30; ++k) factorial *= k;
    return factorial / math::pow(Quad(1.5), Quad(31));
  });
}

TEST_CASE("sharp, kinked and singular kernels are integrated to rounding") {
  check_integral("1e6*integral(exp(-1e6*s)*y(t - s), s, 0, a)",
                 [](Quad t) { return 1e6 * wave_filtered(t, 1e6); });
  check_integral("integral(s^0.5*y(t - s), s, 0, 1)",
                 [](Quad t) { return wave_with_power(t, 1.5); });
  check_integral("integral(y(t - s)/sqrt(s), s, 0, 1)",
                 [](Quad t) { return wave_with_power(t, 0.5); });
  check_integral("integral((1 + sign(a - s))/2*y(t - s), s, 0, 4)",
                 [](Quad t) { return wave_integral(t, 0, 1.5); });
  check_integral("integral(abs(y(t - s) - 0.5), s, 0, 2*pi)", [](Quad /*t*/) { return Quad(1); });
  check_integral("integral(max(0, a - s^2), s, 0, 5)",
                 [](Quad /*t*/) { return math::sqrt(Quad(1.5)); });

  // No node of the first panels sees this cap, or the peaks below.
  const auto cap = make_model({"y' = integral(max(0, 2^-20 - (log(s) - 1)^2)/s, s, 1, 5)"});
  check_values(
      *cap, {}, [](Quad /*t*/) { return Quad(0x1p-28) / 3; }, 1024);
  const auto bell = make_model({"y' = integral(exp(-1e8*log(s/3)^2)/s, s, 0, 7)"});
  check_values(
      *bell, {}, [](Quad /*t*/) { return math::sqrt(math::pi<Quad>) / 10'000; }, 2e4);
  for (const std::string high : {"7", "inf"}) {
    const auto model =
        make_model({"y' = integral(exp(-((s - 2.37)/1e-4)^2)*y(t - s), s, 0, " + high + ")"});
    const auto exact = [](Quad t) {
      const Quad width = parse_quad("1e-4");
      const Quad ripple = math::exp(-width * width / 4) * math::sin(t - parse_quad("2.37")) / 4;
      return math::sqrt(math::pi<Quad>) * width * (0.5 + ripple);
    };
    check_values(*model, {}, exact,
                 2e4);  // Rounding s alone moves it by 2e4 roundings of its width.
  }
}

TEST_CASE("integrals inside integrals, delays and definitions") {
  check_integral("integral(integral(y(t - u), u, 0, s), s, 0, a)", [](Quad t) {
    return Quad(9) / 16 + (math::sin(t) - math::sin(t - 1.5) - 1.5 * math::cos(t)) / 4;
  });
  check_integral("y(t - integral(y(t - s), s, 0, a))",
                 [](Quad t) { return wave(t - wave_integral(t, 0, 1.5)); });

  const auto model =
      make_model({"y' = integral(q(t - s), s, 0, 1) + integral(k*y(t - s), s, 0, inf)"}, {"a"},
                 {"q = integral(y(t - s), s, 0, a)", "k = exp(-2*s)"});
  check_values(*model, {1.5}, [](Quad t) {
    using math::sin;
    return 0.75 + (sin(t - 1.5) - sin(t - 2.5) - sin(t) + sin(t - 1)) / 4 + wave_filtered(t, 2);
  });
  check_derivatives(*model, {1.5});
}

TEST_CASE("a threshold delay is listed, and reaches as far as its limit") {
  const auto model = make_model({"y' = -y", "a: 0 = integral(1 + y(t - s)^2, s, 0, a) - 1"});
  CHECK(model->signature().state_dependent == std::vector<std::string>{"a"});
  CHECK(model->signature().delays.at(0).text == "s, for s from 0 to a");
  CHECK(model->signature().delays.at(0).kind == DelayKind::distributed);
  check_derivatives(*model, {});
  const std::vector<double> times = {1};
  std::vector<double> g(2);
  const Reach reach = model->evaluate({Waves<double>(), times, {}}, g);
  CHECK(reach.shortest == 0);
  CHECK(reach.longest == Approx(static_cast<double>(wave(1, 1))).epsilon(1e-13));
}

TEST_CASE("panels end at the mesh points") {
  const Tent tent;
  const auto model = make_model({"y' = integral(y(t - s)^2, s, 0, 6)"});
  CHECK(values_of<double>(*model, tent, {0.3}, {})[0] == Approx(2).epsilon(1e-15));
  CHECK(tent.samples == 7 * (tent.degree() + 10));
}

TEST_CASE("the derivative is right where the integrand vanishes") {
  Waves<double> rest;
  rest.amplitude = 0;
  rest.mean = 0;
  for (const char* text :
       {"integral(exp(-9*s)*y(t - s), s, 0, inf)", "integral(1 + exp(-900*s)*y(t - s), s, 0, 1)",
        "integral(a*exp(-900*s), s, 0, 1)", "integral(y*exp(-9*s), s, 0, inf)"}) {
    CAPTURE(text);
    check_derivatives(*make_model({std::string("y' = ") + text}, {"a"}), {0}, rest);
  }
}

TEST_CASE("rounding noise in an integrand is not mistaken for roughness") {
  Waves<double> faint;
  faint.amplitude = 1e-9;
  const auto model = make_model({"y' = integral(tanh(y(t - s)) - tanh(0.5), s, 0, 1)"});
  const double gain = 1 - std::pow(std::tanh(0.5), 2);
  for (const double t : {1.0, 1e6}) {
    CHECK(values_of<double>(*model, faint, {t}, {})[0] ==
          Approx(1e-9 * gain * (std::cos(t - 1) - std::cos(t))).epsilon(0).margin(1e-15));
  }
  const auto plain = make_model({"y' = integral(y(t - s), s, 0, 1)"});
  CHECK(values_of<double>(*plain, Waves<double>(), {1e6}, {})[0] ==
        Approx(static_cast<double>(wave_integral(1e6, 0, 1))).epsilon(1e-10));
}

TEST_CASE("an integral that cannot be computed says why, or is NaN if its data are") {
  const auto value = [](const std::string& text, double a) {
    const auto model = make_model({"y' = " + text}, {"a"});
    std::vector<double> g(1);
    const std::vector<double> at = {a};
    const Waves<double> waves;
    DirectionalSink sink(*model, waves, at);
    model->linearize({waves, std::vector<double>{1}, at}, {}, g, {}, sink);
    return g[0];
  };
  const std::string filter = "integral(exp(-a*s)*y(t - s), s, 0, inf)";
  for (const double a : {0.0, -1.0}) CHECK(says([&] { value(filter, a); }, "does not decay"));
  CHECK(says([&] { value("integral(y(t - s)/(1 + s)^a, s, 0, inf)", 4); }, "too slowly"));
  CHECK(says([&] { value("integral(y(t - s), s, 0, a)", 1e300); }, "too many"));
  for (const char* kernel : {"a/s", "a/s^2", "1/(s - a)", "1/abs(y(t - s) - a)", "sin(1e9*a*s)"}) {
    CAPTURE(kernel);
    CHECK(says([&] { value(std::string("integral(") + kernel + ", s, 0, 3)", 0.5); }, "too rough"));
  }
  CHECK(std::isnan(value(filter, NAN)));
  CHECK(std::isnan(value("integral(y(t - s), s, 0, a)", NAN)));
  CHECK(std::isnan(value("integral(y(t - s), s, 0, exp(a))", 1e3)));
  CHECK(std::isnan(value("integral(log(y(t - s) - a), s, 0, 9)", 0.5)));
}

TEST_CASE("windows give the model's values and reach") {
  const std::vector<std::pair<std::string, int>> cases = {
      {"integral(y(t - s)*(1 - y(t - s)), s, 1, 3)", 1},
      {"integral(y(s), s, t - a, t) + integral(y(t - 1 - u), u, 0, y)", 1},
      {"integral(y*(1 - y(t - s))/z + exp(z(t - 2*s)) - 3, s, 0, a)", 2},
      {"integral((y(t - s) - y)^2, s, 0, a)", 2},
      {"integral(y(t - s - a)*z(t - s), s, 0, 1)", 1},
      {"integral(y(t - s - y), s, 0, 1)*integral(s*y(t - s), s, 0, 1)", 1},
      {"integral(y(t - a*s), s, 0, 1) + integral(y(t - (a - 1.5)*s), s, 0, 2)", 1},
      {"integral(y(t - s - z(t - s)), s, 0, 1)", 1},
      {"integral(integral(y(t - s - u), u, 0, 1), s, 0, 1)", 1},
      {"integral(y(t - s), s, 0, integral(z(t - s), s, 0, 1))", 2},
      {"integral(s*y(t - s), s, 0, 1)", 0},
      {"integral(sin(y(t - s) - y), s, 0, 1)", 0},
      {"integral(y(t - s)*y(t - 2*s), s, 0, 1)", 0},
      {"integral(y(t - s)*y(t - s - y), s, 0, 1)", 0},
  };
  for (const auto& entry : cases) {
    CAPTURE(entry.first);
    const auto model = make_model({"y' = " + entry.first, "z' = y"}, {"a"});
    const Windows windows = model->windows();
    REQUIRE((windows.outer == nullptr ? 0 : windows.integrands->size()) == entry.second);
    if (windows.outer == nullptr) continue;
    WavesWithWindows history;
    history.model = model.get();
    history.parameters = {1.5};
    const std::vector<Quad> times = {2};
    std::vector<Quad> plain(2);
    std::vector<Quad> split(2);
    const Reach reach = model->evaluate({history, times, history.parameters}, plain);
    const Reach outer = windows.outer->evaluate({history, times, history.parameters}, split);
    CHECK(static_cast<double>(math::abs(split[0] - plain[0])) < 1e-30);
    CHECK(outer.longest == Approx(reach.longest).epsilon(1e-13));
    CHECK(outer.shortest == 0);
  }
}
