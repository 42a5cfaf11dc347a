#include "ddesem/detail/simulation/time_series.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/model/callable_model.hpp"
#include "ddesem/support/error.hpp"
#include "models.hpp"

using namespace ddesem;
using Catch::Matchers::Contains;

namespace {

using Exact = std::function<double(double)>;

InitialHistory constant_at(const std::vector<double>& values) {
  return [values](int k, double) { return values[k]; };
}

// They avoid the round numbers at which solutions jump.
std::vector<double> times_until(double end) {
  std::vector<double> times;
  for (int i = 1; i <= 500; ++i) times.push_back(end * i / 500.37);
  return times;
}

// The first variable meets each tolerance, relative to its greatest modulus. Returns the steps
// taken for the last.
int check_series(const Model& model, const InitialHistory& history, double end, const Exact& exact,
                 const std::vector<double>& tolerances = {1e-3, 1e-6, 1e-9, 1e-12}) {
  const std::vector<double> times = times_until(end);
  int steps = 0;
  for (const double tolerance : tolerances) {
    steps = 0;
    const TimeSeries series = time_series(model, {}, history, times, tolerance, [&] { ++steps; });
    INFO("tolerance " << tolerance << ' ' << series.message);
    REQUIRE(series.status == TimeSeries::Status::complete);
    double error = 0;
    double size = 0;
    for (std::size_t i = 0; i < times.size(); ++i) {
      error = std::max(error, std::abs(series.values[i * model.size()] - exact(times[i])));
      size = std::max(size, std::abs(exact(times[i])));
    }
    CHECK(error <= tolerance * size);
  }
  return steps;
}

int check_series(const std::vector<std::string>& equations, const InitialHistory& history,
                 double end, const Exact& exact) {
  INFO(equations[0]);
  return check_series(*make_model(equations), history, end, exact);
}

// (-t)^k / k! from t = 0 on.
double onset(int k, double t) {
  double term = t > 0 ? 1 : 0;
  for (int j = 1; j <= k; ++j) term *= -t / j;
  return term;
}

// y' = -y(t - 1) with the history 1, by the method of steps.
double by_steps(double t) {
  double sum = 0;
  for (int k = 0; k < t + 1; ++k) sum += onset(k, t - k + 1);
  return sum;
}

TimeSeries stopped(const std::vector<std::string>& equations, const InitialHistory& history,
                   double tolerance = 1e-8) {
  return time_series(*make_model(equations), {}, history, std::vector{0.0, 0.25, 0.5, 1.5, 1000.0},
                     tolerance);
}

}  // namespace

TEST_CASE("a time series matches the method of steps") {
  // The solution is a polynomial between kinks, so steps that end on them are few.
  CHECK(check_series({"y' = -y(t - 1)"}, constant_at({1}), 6, by_steps) < 60);
  check_series({"y' = -y(t - 1)"}, constant_at({1}), 10, by_steps);

  // By Laplace's transform, each term has passed j times through one delay and k through the other.
  check_series({"y' = -y(t - 1) - y(t - sqrt(2))"}, constant_at({1}), 6, [](double t) {
    double sum = 1;
    for (int j = 0; j < t; ++j) {
      double ways = 1;
      for (int k = 0; k < t; ways *= (j + k + 1.0) / (k + 1), ++k) {
        sum += 2 * ways * onset(j + k + 1, t - j - k * std::sqrt(2.0));
      }
    }
    return sum;
  });

  const auto in_cpp = callable_model(
      {.variables = {"y"}}, [](const auto& y, const auto&, auto& g) { g[0] = -y(0, 1.0); });
  check_series(*in_cpp, constant_at({1}), 10, by_steps);
}

TEST_CASE("a time series meets its tolerance for every kind of model") {
  const auto sine = [](double t) { return std::sin(t); };
  const auto on_sine = [](int, double t) { return std::sin(t); };
  check_series({"x' = y", "y' = -x"}, constant_at({0, 1}), 50, sine);
  CHECK(check_series({"y' = -y(t - pi/2) + 1e8*(-y(t - pi) - y)"}, on_sine, 20, sine) < 400);
  // The steps are far longer than the short delay. They are counted where rounding has no say.
  const auto brief = make_model({"y' = y(t - 0.01) - y*cos(0.01) - (1 + sin(0.01))*y(t - pi/2)"});
  check_series(*brief, on_sine, 20, sine);
  CHECK(check_series(*brief, on_sine, 20, sine, {1e-9}) < 300);
  check_series({"y = -integral(y(t - s), s, pi/2, 3*pi/2)/2"}, on_sine, 10, sine);
  check_series({"y' = -integral(y(t - s), s, 0, pi)/2"}, on_sine, 5, sine);
  // From a history that does not fit, x jumps at t = 0, and x' = 2 (x - 1) until t = 1.
  check_series({"x = 2*integral(x(t - s), s, 0, 1)"}, constant_at({1}), 1,
               [](double t) { return 1 + std::exp(2 * t); });
  const auto in_cpp = callable_model({.variables = {"y"}}, [](const auto& y, const auto&, auto& g) {
    g[0] = -0.5 * y.integral([&](const auto& s) { return y(0, s); }, 0, math::pi<double>);
  });
  CHECK(check_series(*in_cpp, on_sine, 5, sine, {1e-8}) < 100);
  check_series({"a: 0 = atan(a - y)", "y' = -y(t - 1)"}, constant_at({5, 1}), 8, by_steps);

  // A mode of the heat equation on a ring decays alone, however stiff the others are.
  const int size = 40;
  const auto x = [&](int k) { return "x" + std::to_string(k % size); };
  std::vector<std::string> ring(size);
  for (int k = 0; k < size; ++k) {
    ring[k] = x(k) + "' = 400*(" + x(k + size - 1) + " - 2*" + x(k) + " + " + x(k + 1) + ")";
  }
  const double angle = 2 * math::pi<double> / size;
  check_series(
      ring, [&](int k, double) { return 1 + std::cos(k * angle); }, 5,
      [&](double t) { return 1 + std::exp(-1600 * std::pow(std::sin(angle / 2), 2) * t); });
}

TEST_CASE("a time series follows kinks and jumps") {
  // Neves's equation, with x for t + 1. The delayed time passes 0 at x = e, and that kink at e^2.
  const double e = std::exp(1.0);
  check_series({"y' = y*y(t - x + log(y))/x", "x' = 1"}, constant_at({1, 1}), 12, [&](double t) {
    const double x = t + 1;
    return x < e ? x : x < e * e ? std::exp(x / e) : std::pow(e / (3 - std::log(x)), e);
  });
  // A difference equation carries its jump for ever.
  CHECK(check_series({"x = -0.9*x(t - 0.3)"}, constant_at({1}), 12,
                     [](double t) { return std::pow(-0.9, std::ceil(t / 0.3)); }) < 100);
  check_series({"y' = -sign(y(t - 1))"}, constant_at({0.3}), 10,
               [](double t) { return std::abs(std::fmod(t + 0.7, 4) - 2) - 1; });
  // Each variable leaves 0 one derivative more smoothly than the last.
  std::vector<std::string> chain;
  for (int k = 10; k > 0; --k) {
    chain.push_back("x" + std::to_string(k) + "' = -x" + std::to_string(k - 1) + "(t - 0.5)");
  }
  chain.emplace_back("x0' = 0*x0");
  check_series(
      chain, [](int k, double) { return k == 10 ? 1 : 0; }, 8,
      [](double t) { return onset(10, t - 4.5); });
}

TEST_CASE("a time series misses no pulse that comes back after a long rest") {
  const auto pulse = [](double t) { return std::exp(-std::pow((t + 50) / 0.5, 2)); };
  const std::vector<double> times{50, 150, 250, 350};
  const TimeSeries series = time_series(
      *make_model({"y = y(t - 100)"}), {}, [&](int, double t) { return 1 + pulse(t); }, times,
      1e-6);
  for (const double value : series.values) CHECK(value == Approx(2).epsilon(1e-6));
}

TEST_CASE("a time series misses no dose that a clock sets off") {
  const auto model = make_model({"y' = max(0, 1 - 5*abs(x - 50))", "x' = 1"});
  CHECK(time_series(*model, {}, constant_at({1, 0}), std::vector{100.0}, 1e-8).values[0] ==
        Approx(1.2).epsilon(1e-8));
  // Before this one, y has decayed to 1e-43.
  const TimeSeries late = time_series(*make_model({"y' = max(0, x - 50) - 2*y", "x' = 1"}), {},
                                      constant_at({1, 0}), std::vector{51.0}, 1e-8);
  CHECK(late.values[0] == Approx((1 + std::exp(-2)) / 4).epsilon(1e-8));
}

TEST_CASE("a time series starts from a history that fits its algebraic equations") {
  check_series({"y = tan(x)", "x' = 1"}, constant_at({0, 0}), 1,
               [](double t) { return std::tan(t); });
}

TEST_CASE("a jump of the history may enter an integral that was 0") {
  check_series(
      *make_model({"y' = integral(y(t - s), s, 1, 2)"}),
      [](int, double t) { return t > -0.7 ? 1 : 0; }, 1,
      [](double t) { return 1 + onset(2, t - 0.3); }, {1e-8});
}

TEST_CASE("a time series is accurate in a trough, and not held up by rounding") {
  const std::vector<double> times{200};
  CHECK(time_series(*make_model({"y' = -y"}), {}, constant_at({1}), times, 1e-9).values[0] ==
        Approx(std::exp(-200)).epsilon(1e-9));
  int steps = 0;
  const TimeSeries series = time_series(*make_model({"y' = 1 - exp(y(t - 1))"}), {},
                                        constant_at({0.5}), times, 1e-12, [&] { ++steps; });
  CHECK(std::abs(series.values[0]) < 1e-14);
  CHECK(steps < 2000);
}

TEST_CASE("a delay may outgrow the past that a time series has kept") {
  // The delay leaps from 0 to 80 pi near t = 300, where u is cos(t).
  const auto model =
      make_model({"z = u(t - 40*pi*(1 + sign(x - 300)))", "u' = -v", "v' = u", "x' = 1"});
  const std::vector<double> times{310};
  CHECK(time_series(*model, {}, constant_at({1, 1, 0, 0}), times, 1e-8).values[0] ==
        Approx(std::cos(310)).margin(1e-8));
}

TEST_CASE("a time series that cannot go on keeps the part before, and says why") {
  for (const double tolerance : {1e-3, 1e-12}) {
    const TimeSeries pole = stopped({"y' = y^2"}, constant_at({1}), tolerance);
    CHECK(pole.status == TimeSeries::Status::unbounded);
    CHECK_THAT(pole.message, Contains("y grows without bound") && Contains("at t = 1"));
    CHECK(pole.values[2] == Approx(2).epsilon(tolerance));
    CHECK(std::isnan(pole.values[3]));
  }
  CHECK(stopped({"y' = exp(y)"}, constant_at({5})).status == TimeSeries::Status::unbounded);
  CHECK_THAT(stopped({"y' = y"}, constant_at({-1})).message, Contains("y falls without bound"));

  const TimeSeries negative = stopped({"x' = -1", "y' = -y(t - x)"}, constant_at({1, 1}));
  CHECK(negative.status == TimeSeries::Status::failed);
  CHECK_THAT(negative.message, Contains("negative delay at t = 1"));
  CHECK(negative.values[4] == Approx(0.5));
  CHECK_THAT(stopped({"x' = -1", "y' = sqrt(x)"}, constant_at({1, 1})).message,
             Contains("at t = 1") && Contains("sqrt(x)"));
  CHECK(stopped({"x' = -1", "a: 0 = a^2 - x"}, constant_at({1, 1})).status ==
        TimeSeries::Status::failed);
  CHECK_THAT(stopped({"y' = -y(t - 1)"}, [](int, double t) { return std::sqrt(t + 0.5); }).message,
             Contains("the history of y is not finite at t = -1"));
  // The trough is far below 1e-300, and a solution that stayed at 0 would be wrong.
  CHECK_THAT(stopped({"y' = 7*y*(1 - y(t - 1))"}, constant_at({0.001})).message,
             Contains("y has fallen too low for double precision"));
  CHECK(stopped({"y' = y*(3*u - 1)", "u' = -v", "v' = u"}, constant_at({1, 1, 0})).status ==
        TimeSeries::Status::complete);
  CHECK_THROWS_AS(stopped({"y' = -y"}, constant_at({1}), 0), InputError);
}
