#include "ddesem/detail/simulation/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/simulation/time_stepper.hpp"
#include "models.hpp"

using namespace ddesem;
using Catch::Matchers::Contains;

namespace {

Orbit simulated(const std::vector<std::string>& equations, const std::vector<double>& history) {
  return simulate_to_orbit(*make_model(equations), {}, [&](int k, double) { return history[k]; });
}

void check_period(const std::vector<std::string>& equations, const std::vector<double>& history,
                  double period, double error = 1e-6) {
  INFO(equations[0]);
  CHECK(simulated(equations, history).period == Approx(period).epsilon(error));
}

std::string mackey_glass_with_delay(const std::string& delay) {
  return "y' = -y + 2*y(t - " + delay + ")/(1 + y(t - " + delay + ")^10)";
}

}  // namespace

TEST_CASE("time steps follow exact solutions") {
  const auto largest_error = [](const std::string& equation, double (*exact)(double), double end) {
    INFO(equation);
    WorkMeter meter;
    const auto model = make_model({equation});
    TimeStepper stepper(
        *model, {}, [&](int, double t) { return exact(t); }, meter);
    while (stepper.path().end() < end) stepper.advance();
    CHECK(stepper.path().steps() < 100);
    double error = 0;
    for (int i = 1; i <= 500; ++i) {
      const double t = end * i / 500;
      error = std::max(error, std::abs(stepper.path().value(0, t) - exact(t)));
    }
    return error;
  };
  const auto sine = [](double t) { return std::sin(t); };
  CHECK(largest_error("y' = -y(t - pi/2)", sine, 20) < 1e-6);
  CHECK(largest_error("y' = -y(t - pi/2) + 1e8*(-y(t - pi) - y)", sine, 20) < 1e-6);
  // The steps are far longer than the short delay.
  CHECK(largest_error("y' = y(t - 0.01) - y*cos(0.01) - (1 + sin(0.01))*y(t - pi/2)", sine, 20) <
        1e-6);
  CHECK(largest_error("y = -integral(y(t - s), s, pi/2, 3*pi/2)/2", sine, 20) < 1e-5);
  // The delay is y^2, which vanishes at t = 0.
  CHECK(largest_error(
            "y' = 1 + y(t - y^2) - y + y^2", [](double t) { return t; }, 2) < 1e-9);
}

TEST_CASE("simulation finds the period of every kind of model") {
  check_period({mackey_glass_with_delay("1")}, {0.5}, 3.116544412883);
  check_period({"y' = 2.5*y*(1 - y(t - 1))"}, {1.01}, 5.358510962710);
  check_period({"x' = x - x^3/3 - w + 0.2", "w' = 0.1*(x - 0.7*w)"}, {0, 0}, 30.57342181202);
  check_period({"x' = -x(t - 1.575 - x(t - 1.575 - x(t - 1.575 - x)))"}, {0.01}, 6.2929216316);
  check_period({"y' = 6*y*(1 - integral(y(t - s), s, 0, 1))"}, {1.01}, 2);
  check_period({"y' = (1 + y^2/2)*(-y + 2*y(t - a)/(1 + y(t - a)^10))",
                "a: 0 = integral(1 + y(t - s)^2/2, s, 0, a) - 1"},
               {1.01, 0}, 2.139413021518);
  check_period({"y' = -sign(y(t - 1))"}, {0.3}, 4, 1e-5);
  // Any odd feedback has period 4. Undamped, Newton's method diverges from this history of a.
  check_period({"y' = -a", "a: 0 = atan(a - 2*tanh(y(t - 1)))"}, {1, 5}, 4);

  SECTION("a gamma kernel agrees with its chain of ODEs") {
    const double chain =
        simulated({"y' = 3*y*(1 - b)", "a' = y - a", "b' = a - b"}, {1.1, 1, 1}).period;
    check_period({"y' = 3*y*(1 - integral(s*exp(-s)*y(t - s), s, 0, inf))"}, {1.1}, chain);
  }
}

TEST_CASE("the simulated renewal orbit has its exact shape on a small mesh") {
  const Orbit orbit = simulated({"x = 2*integral(x(t - s)*(1 - x(t - s)), s, 1, 3)"}, {0.7});
  CHECK(orbit.period == Approx(4).epsilon(1e-6));
  CHECK(orbit.profile.mesh.intervals <= 4);
  const double mean = 0.5 + std::numbers::pi / 16;
  const double amplitude = std::sqrt(2 * mean * (0.75 - mean));
  const std::span<const double> x = orbit.profile.component(0);
  const double phase = std::asin((x[0] - mean) / amplitude);
  const std::vector<double> times = orbit.profile.mesh.times();
  for (std::size_t i = 0; i < times.size(); ++i) {
    CHECK(
        x[i] ==
        Approx(mean + amplitude * std::sin(2 * std::numbers::pi * times[i] + phase)).margin(1e-5));
  }
}

TEST_CASE("the minimal period is found on both sides of a period doubling") {
  check_period({mackey_glass_with_delay("1.5")}, {0.5}, 8.98585744031);
  // The doubling is at 1.32492, where the period is 3.91965.
  check_period({mackey_glass_with_delay("1.3")}, {0.5}, 3.91965, 0.02);
  check_period({mackey_glass_with_delay("1.324")}, {0.5}, 3.91965, 1e-3);
  check_period({mackey_glass_with_delay("1.326")}, {0.5}, 2 * 3.91965, 1e-3);
  // The first variable repeats three times in the period of the others.
  check_period(
      {"u' = 5*(x^3 - 3*x*y^2 - u)", "x' = (1 - x^2 - y^2)*x - y", "y' = x + (1 - x^2 - y^2)*y"},
      {0, 0.1, 0}, 2 * std::numbers::pi);
}

TEST_CASE("slow growth near a Hopf point is followed to the end") {
  const Orbit orbit =
      simulated({"x' = (1e-3 - x^2 - y^2)*x - y", "y' = x + (1e-3 - x^2 - y^2)*y"}, {1e-6, 0});
  const double radius = std::hypot(orbit.profile.component(0)[0], orbit.profile.component(1)[0]);
  CHECK(radius == Approx(std::sqrt(1e-3)).epsilon(1e-4));
}

TEST_CASE("stiff and badly scaled models are simulated") {
  // Dorodnitsyn's expansion of the van der Pol period, whose next term is about 1e-3.
  const double mu = 100;
  const double period = (3 - 2 * std::log(2.0)) * mu + 7.014321 / std::cbrt(mu) -
                        (2.0 / 3 * std::log(mu) + 1.3233) / mu;
  const Orbit relaxation = simulated({"x' = v", "v' = 100*(1 - x^2)*v - x"}, {0.01, 0});
  CHECK(relaxation.period == Approx(period).epsilon(3e-5));
  CHECK(relaxation.profile.mesh.intervals < 40);

  check_period({"y' = (-y + 2*y(t - 1e4)/(1 + (y(t - 1e4)/1e9)^10))/1e4"}, {5e8}, 3.116544412883e4);
  check_period({"x' = 1e9*(x - x^3/3 - 1e9*w + 0.2)", "w' = 0.1*(x - 0.7e9*w)"}, {0, 0},
               30.57342181202e-9);
  // Hutchinson's equation falls to 1e-60 here, and is tame in z = log y.
  check_period({"y' = 5*y*(1 - y(t - 1))"}, {1.01},
               simulated({"z' = 5*(1 - exp(z(t - 1)))"}, {0.01}).period);
  // The history of c is inconsistent, so the slope of x jumps at t = 0.7.
  check_period({"x' = -2*tanh(c(t - 0.7))", "c = x(t - 0.3)"}, {0.1, 0}, 4);
  // Components that die out, stand still or move only by rounding do not disturb the period.
  check_period({"z' = -z", mackey_glass_with_delay("1"), "u' = 0", "d = (y + 0.1) - y"},
               {1, 0.5, 3, 0}, 3.116544412883);
}

TEST_CASE("a simulation without an orbit says what the solution did") {
  const auto check_says = [](const std::vector<std::string>& equations,
                             const std::vector<double>& history, const std::string& words) {
    CHECK_THROWS_WITH(simulated(equations, history), Contains(words));
  };
  check_says({mackey_glass_with_delay("0.3")}, {0.5}, "settles at the equilibrium y = 1 ");
  check_says({mackey_glass_with_delay("0.47")}, {0.5}, "settles at the equilibrium y = 1 ");
  check_says({mackey_glass_with_delay("0.47081")}, {1.1},
             "settles slowly at the equilibrium y = 1 ");
  check_says({mackey_glass_with_delay("1")}, {1}, "although that is unstable");
  check_says({mackey_glass_with_delay("2")}, {0.5}, "stays irregular");
  check_says({"x' = v", "v' = -x", "a' = b", "b' = -2*a"}, {1, 0, 1, 0}, "stays irregular");
  check_says({"y' = -y(t - 2 - y^2) + 5"}, {0}, "blows up");
  check_says({"y' = 1 + y^2"}, {0}, "at t = 1.5708");
  check_says({"y' = -1 + 1e-9*y(t - y)"}, {1}, "negative delay at t = 1,");
  check_says({"y' = -1/y"}, {1}, "singular or have no solution at t = 0.5,");
  check_says({"y' = log(y)"}, {-1}, "not finite at t = 0,");
  check_says({"y' = -y"}, {NAN}, "history of y is not finite");
}
