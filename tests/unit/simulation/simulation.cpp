#include "ddesem/detail/simulation/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <set>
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

using Kind = SimulationOutcome::Kind;

struct Counted {
  SimulationOutcome outcome;
  int steps = 0;
};

Counted counted(const std::vector<std::string>& equations, const InitialHistory& history) {
  Counted result;
  result.outcome = simulate(*make_model(equations), {}, history, {0.25, [&] { ++result.steps; }});
  return result;
}

// The radius obeys r' = r * rate, where `rate` is written in q = r^2.
std::vector<std::string> radial(const std::string& rate) {
  return {"x' = (" + rate + ")*x - y", "y' = x + (" + rate + ")*y", "q = x^2 + y^2"};
}

InitialHistory at_radius(double radius) {
  return [=](int k, double) { return k == 0 ? radius : 0; };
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
  for (const std::string delay : {"0.3", "0.47", "0.47081"}) {
    check_says({mackey_glass_with_delay(delay)}, {0.5}, "the equilibrium y = 1 is stable here");
  }
  check_says({mackey_glass_with_delay("1")}, {1}, "although that is unstable");
  check_says({mackey_glass_with_delay("2")}, {0.5}, "stays irregular");
  check_says({"x' = v", "v' = -x", "a' = b", "b' = -2*a"}, {1, 0, 1, 0}, "stays irregular");
  check_says({"y' = -y(t - 2 - y^2) + 5"}, {0}, "blows up");
  check_says({"y' = 1 + y^2"}, {0}, "at t = 1.5708");
  check_says({"y' = -1 + 1e-9*y(t - y)"}, {1}, "negative delay at t = 1,");
  check_says({"y' = -1/y"}, {1}, "singular or have no solution at t = 0.5,");
  check_says({"y' = log(y)"}, {-1}, "not finite at t = 0,");
  check_says({"y' = -1/y"}, {1}, "the denominator y reaches 0");
  check_says({"x' = 1", "y' = sqrt(2 - x)"}, {0, 0}, "the argument of sqrt(2 - x) reaches 0");
  check_says({"y' = -y"}, {NAN}, "history of y is not finite");
}

TEST_CASE("rest is recognised early, however near the Hopf point is") {
  const std::vector<double> one{1};
  // Hutchinson's equation has its Hopf point at pi/2, and needs 10^7 periods to settle at the last.
  for (const std::string rate : {"1", "1.5", "1.57", "1.570796"}) {
    for (int attempt = 0; attempt < default_history_attempts; ++attempt) {
      INFO(rate << ", attempt " << attempt);
      const auto [outcome, steps] =
          counted({"y' = " + rate + "*y*(1 - y(t - 1))"}, default_history(one, attempt));
      CHECK(outcome.kind == Kind::equilibrium);
      CHECK(outcome.finding == "the equilibrium y = 1 is stable here");
      CHECK_THAT(outcome.state.at(0), Catch::Matchers::WithinAbs(1, 1e-15));
      CHECK(steps < 2000);
    }
  }
  const Counted inside_unstable_orbit = counted(radial("-1e-4 + q"), at_radius(0.005));
  CHECK(inside_unstable_orbit.outcome.kind == Kind::equilibrium);
  CHECK(inside_unstable_orbit.steps < 10'000);
}

TEST_CASE("an orbit around a stable equilibrium is not taken for rest") {
  // The rate -c (q - a)(q - b) has an unstable orbit at q = a and a stable one at q = b.
  std::mt19937 engine(3);
  const auto uniform = [&] { return static_cast<double>(engine()) / 0x1p32; };
  for (int trial = 0; trial < 12; ++trial) {
    const double b = std::pow(10, -4 * uniform());
    const double a = b * std::pow(10, -0.2 - 3 * uniform());
    const double c = std::pow(10, -2.5 + 1.5 * uniform()) / (b * b);
    std::string rate =
        "-" + to_text(c, 17) + "*(q - " + to_text(a, 17) + ")*(q - " + to_text(b, 17) + ")";
    // The second kind saturates, so that far out the decay looks linear.
    if (trial % 2 == 1) rate += "/(1 + (q/" + to_text(b, 17) + ")^2)";
    INFO(rate);
    const double start = std::sqrt(b) * std::pow(10, 0.1 + uniform());
    const SimulationOutcome outcome = counted(radial(rate), at_radius(start)).outcome;
    REQUIRE(outcome.kind == Kind::orbit);
    CHECK(outcome.orbit.profile.component(2)[0] == Approx(b).epsilon(1e-3));
  }
  SECTION("nor when the work is used up before the orbit is reached") {
    CHECK(counted(radial("-(q - 0.001)*(q - 0.003)"), at_radius(0.1)).outcome.kind == Kind::orbit);
  }
  SECTION("nor is a slow departure, in the same variables or in others") {
    CHECK(counted(radial("1e-3 - q"), at_radius(1e-9)).outcome.kind == Kind::orbit);
    std::vector<std::string> two = radial("-0.01 - q");
    two.insert(two.end(), {"u' = (0.002 - u^2 - v^2)*u - 2*v", "v' = 2*u + (0.002 - u^2 - v^2)*v"});
    const auto outcome = counted(two, [](int k, double) { return k < 3 ? 0.1 : 1e-9; }).outcome;
    REQUIRE(outcome.kind == Kind::orbit);
    CHECK(outcome.orbit.period == Approx(std::numbers::pi).epsilon(1e-6));
  }
}

TEST_CASE("the outcome of a simulation keeps its finding apart from the advice") {
  const SimulationOutcome chaos = counted({mackey_glass_with_delay("2")}, at_radius(0.5)).outcome;
  CHECK(chaos.kind == Kind::irregular);
  CHECK(chaos.finding == "the solution stays irregular");
  CHECK_THAT(chaos.advice, Contains("from = hopf"));
  CHECK(counted({"y' = 1 + y^2"}, at_radius(0)).outcome.kind == Kind::unbounded);
  CHECK(counted({"y' = log(y)"}, at_radius(-1)).outcome.kind == Kind::failed);
  // The roots of a difference equation with this much feedback have no bound, and are not counted.
  const SimulationOutcome uncounted = counted({"y = -2*y(t - 1)"}, at_radius(0)).outcome;
  CHECK(uncounted.kind == Kind::equilibrium);
  CHECK_THAT(uncounted.finding, !Contains("stable"));

  const auto interrupt = [] { throw NumericalError("stop"); };
  CHECK_THROWS_WITH(simulate(*make_model({"y' = -y"}), {}, at_radius(1), {1, interrupt}), "stop");
}

TEST_CASE("the default histories have no symmetry, and follow the units") {
  for (int attempt = 0; attempt < default_history_attempts; ++attempt) {
    for (const double centre : {0.0, 1.0, -3e-9}) {
      const InitialHistory history = default_history(std::vector(1000, centre), attempt);
      const InitialHistory unit = default_history(std::vector(1000, 1.0), attempt);
      std::set<double> moduli{std::abs(centre)};
      for (int k = 0; k < 1000; ++k) {
        moduli.insert(std::abs(history(k, 0)));
        if (centre != 0) REQUIRE(history(k, -1) == Approx(centre * unit(k, -1)).epsilon(1e-15));
        REQUIRE(unit(k, 0) > 0);
      }
      CHECK(moduli.size() == 1001);
    }
  }
  // Only the mode in which neighbours are opposite is unstable. It obeys the scalar equation below.
  std::vector<std::string> ring;
  ring.reserve(6);
  const auto name = [](int k) { return "x" + std::to_string(k % 6); };
  for (int k = 0; k < 6; ++k) {
    ring.push_back(name(k) + "' = -" + name(k) + " - 0.7*tanh(" + name(k) +
                   "(t - 3)) + 0.32*(tanh(" + name(k + 1) + "(t - 3)) + tanh(" + name(k + 5) +
                   "(t - 3)))");
  }
  const SimulationOutcome outcome = counted(ring, default_history(std::vector(6, 0.0), 0)).outcome;
  REQUIRE(outcome.kind == Kind::orbit);
  const double period = simulated({"y' = -y - 1.34*tanh(y(t - 3))"}, {0.1}).period;
  CHECK(outcome.orbit.period == Approx(period).epsilon(1e-6));
}

TEST_CASE("a later default history reaches an orbit that surrounds a stable equilibrium") {
  const std::vector<double> centre(3);
  CHECK(counted(radial("-(q - 0.25)*(q - 1)"), default_history(centre, 0)).outcome.kind ==
        Kind::equilibrium);
  CHECK(counted(radial("-(q - 0.25)*(q - 1)"), default_history(centre, 1)).outcome.kind ==
        Kind::orbit);
}
