#include "ddesem/detail/equilibrium/hopf.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/equilibrium/rest_state.hpp"
#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/support/error.hpp"
#include "models.hpp"

using namespace ddesem;
using Catch::Matchers::Contains;

namespace {

constexpr double half_turn = std::numbers::pi;

// The Hopf point in the parameter p.
HopfPoint hopf_in_p(const std::vector<std::string>& equations, const std::vector<double>& guess,
                    const std::vector<double>& targets, std::optional<double> near = {}) {
  const HopfSearch search =
      find_hopf(*make_model(equations, {"p"}), {{0}, 0, guess, near, targets});
  CHECK(std::ranges::is_sorted(search.seen, {}, [](auto& hopf) { return hopf.parameters[0]; }));
  return search.seen.at(search.chosen);
}

void check_hopf(const HopfPoint& hopf, double parameter, double frequency, double error = 1e-13) {
  CHECK(hopf.parameters[0] == Approx(parameter).epsilon(error));
  CHECK(hopf.frequency == Approx(frequency).epsilon(error));
}

// The first root of w = -tan(w), where y' = -y - k y(t - 1) has its Hopf point with k^2 = 1 + w^2.
double unit_delay_frequency() {
  double w = 2;
  for (int i = 0; i < 60; ++i) w = half_turn - std::atan(w);
  return w;
}

struct ExactPassage {
  double delay;
  int gain;
  bool changes_stability;
};

// Of x'' + c x' + x = k x(t - p) with |k| < 1, whose roots cross at two frequencies.
std::vector<ExactPassage> oscillator_passages(double c, double k) {
  std::vector<ExactPassage> passages;
  const double middle = 1 - c * c / 2;
  for (const int gain : {1, -1}) {
    const double w = std::sqrt(middle + gain * std::sqrt(middle * middle - 1 + k * k));
    const double phase = half_turn - std::arg(-std::complex<double>(1 - w * w, c * w) / k);
    for (double angle = phase; angle < 3000 * w; angle += 2 * half_turn) {
      passages.push_back({angle / w, gain, false});
    }
  }
  std::ranges::sort(passages, {}, &ExactPassage::delay);
  int pairs = 0;
  for (ExactPassage& passage : passages) {
    passage.changes_stability = pairs == 0 || pairs + passage.gain == 0;
    pairs += passage.gain;
  }
  return passages;
}

}  // namespace

TEST_CASE("the Hopf point that changes stability is taken, however far from the swept values") {
  const std::string mackey_glass = "y' = -y + 2*y(t - p)/(1 + y(t - p)^10)";
  const double w = std::sqrt(15.0);
  const double first = std::acos(-0.25) / w;
  for (const double target : {1e-4, 1.0, 20.0, 200.0, 1e4}) {
    const HopfPoint hopf = hopf_in_p({mackey_glass}, {1}, {target});
    check_hopf(hopf, first, w);
    CHECK(hopf.changes_stability);
  }
  check_hopf(hopf_in_p({mackey_glass}, {1}, {}), first, w);
  check_hopf(hopf_in_p({"y' = p*y*(1 - y(t - 1))"}, {1}, {-1e4}), half_turn / 2, half_turn / 2);
  check_hopf(hopf_in_p({"x' = v", "v' = (p - 1e-4 - x^2)*v - x"}, {0, 0}, {-1e4}), 1e-4, 1, 1e-11);

  SECTION("a given value takes the nearest of any kind") {
    const HopfPoint far = hopf_in_p({mackey_glass}, {1}, {1}, 200);
    check_hopf(far, first + 123 * 2 * half_turn / w, w);
    CHECK_FALSE(far.changes_stability);
    check_hopf(hopf_in_p({mackey_glass}, {1}, {200}, 0), first, w);
    check_hopf(hopf_in_p({mackey_glass}, {1}, {200}, first), first, w);
  }
  SECTION("an equilibrium that is never stable gives the nearest to the swept values") {
    const HopfPoint hopf = hopf_in_p({mackey_glass}, {0}, {6, 7});
    check_hopf(hopf, (4 - 1.0 / 3) * half_turn / std::sqrt(3.0), std::sqrt(3.0));
    CHECK_FALSE(hopf.changes_stability);
  }
  SECTION("a rough guess does not end on the trivial equilibrium") {
    for (const double guess : {0.5, 2.0, 5.0}) {
      check_hopf(hopf_in_p({mackey_glass}, {guess}, {1}), first, w);
    }
  }
}

TEST_CASE("the choice among stability switches agrees with their exact list") {
  std::mt19937 engine(7);
  const auto uniform = [&] { return static_cast<double>(engine()) / 0x1p32; };
  for (int trial = 0; trial < 40; ++trial) {
    const double c = std::pow(10, -2 + 1.5 * uniform());
    const double k = (trial % 2 == 0 ? c : -c) * (1.01 + 2 * uniform());
    const double target = std::pow(10, 2.3 * uniform());
    const bool given = trial % 4 >= 2;
    std::vector<ExactPassage> passages = oscillator_passages(c, k);
    std::erase_if(passages, [&](auto& at) { return !given && !at.changes_stability; });
    const ExactPassage expected =
        std::ranges::min(passages, {}, [&](auto& at) { return std::abs(at.delay - target); });

    const std::string equation =
        "v' = -x - " + to_text(c, 17) + "*v + (" + to_text(k, 17) + ")*x(t - p)";
    INFO(equation << ", target " << target);
    const HopfPoint hopf = hopf_in_p({"x' = v", equation}, {0, 0}, {target},
                                     given ? std::optional(target) : std::nullopt);
    CHECK(hopf.parameters[0] == Approx(expected.delay).epsilon(1e-11));
    CHECK(hopf.changes_stability == expected.changes_stability);
  }
}

TEST_CASE("narrow windows of instability are not stepped over") {
  check_hopf(
      hopf_in_p({"x' = (1e-6 - (p - 5)^2)*x - y", "y' = x + (1e-6 - (p - 5)^2)*y"}, {0, 0}, {100}),
      5.001, 1);
  const double w = unit_delay_frequency();
  check_hopf(hopf_in_p({"y' = -y - 3*exp(-(p - 5)^2)*y(t - 1)"}, {0}, {-100}),
             5 - std::sqrt(std::log(3 / std::hypot(1, w))), w);
}

TEST_CASE("windows that a coefficient or a delay opens are found") {
  const double w = unit_delay_frequency();
  const double gain = std::hypot(1, w);
  const std::vector<double> far{0.5, 2, 3, 4};
  SECTION("while the sum of the moduli stays the same") {
    // y' = -b y - a y(t - 10) has its Hopf point where a^2 = b^2 + w^2 and tan(10 w) = -w/b.
    double a = 0.6;
    double frequency = 0.26;
    for (int i = 0; i < 200; ++i) {
      frequency = (half_turn - std::atan(frequency / (1 - a))) / 10;
      a = (1 + frequency * frequency) / 2;
    }
    const std::string share = "(0.2 + 0.6/(1 + ((p - 1.2)/0.1)^2))";
    check_hopf(hopf_in_p({"y' = -(1 - " + share + ")*y - " + share + "*y(t - 10)"}, {0}, far),
               1.2 - 0.1 * std::sqrt(0.6 / (a - 0.2) - 1), frequency);
  }
  SECTION("wherever a narrow peak lies between the points of the curve") {
    for (double centre = 5; centre < 8; centre += 0.23) {
      const std::string peak = "exp(-((p - " + to_text(centre, 17) + ")/0.08)^2)";
      INFO(peak);
      check_hopf(hopf_in_p({"y' = -y - (0.5 + 2.5*" + peak + ")*y(t - 1)"}, {0}, far),
                 centre - 0.08 * std::sqrt(std::log(2.5 / (gain - 0.5))), w);
      check_hopf(hopf_in_p({"y' = -y(t - 1 - " + peak + ")"}, {0}, far),
                 centre - 0.08 * std::sqrt(-std::log(half_turn / 2 - 1)), 1);
    }
  }
  SECTION("however narrow, if a swept value lies in it") {
    const std::string needle = "y' = -y - (0.5 + 2.5*exp(-((p - 1.377)/1e-5)^2))*y(t - 1)";
    const double half_width = 1e-5 * std::sqrt(std::log(2.5 / (gain - 0.5)));
    std::vector<double> many;
    for (int i = 1000; i <= 2000; ++i) many.push_back(i / 1000.0);
    for (const std::vector<double>& targets : {{0.5, 1, 1.377, 2, 3, 4, 5, 6, 7}, many}) {
      const HopfPoint hopf = hopf_in_p({needle}, {0}, targets);
      CHECK(std::abs(hopf.parameters[0] - 1.377) == Approx(half_width).epsilon(1e-8));
    }
  }
}

TEST_CASE("a search says whether its choice is certain") {
  const auto doubt = [](const std::vector<std::string>& equations, double target) {
    return find_hopf(*make_model(equations, {"p"}), {{0}, 0, {}, {}, {target}}).doubt;
  };
  CHECK(doubt({"y' = -y(t - p)"}, 20).empty());
  // An unstable real root remains for every delay.
  CHECK(doubt({"y' = -y + 2*y(t - p)"}, 6).empty());
  // Past p = 1 the roots of the difference equation cannot be counted. That matters only where the
  // other equation is stable.
  CHECK(doubt({"y' = -3*p*y(t - 1)", "x = p*x(t - 1)"}, 2).empty());
  CHECK_THAT(doubt({"y' = -3/(1 + 4*p^2)*y(t - 1)", "x = p*x(t - 1)"}, 1.5),
             Contains("a nearer Hopf point may have been missed"));
}

TEST_CASE("the state of rest comes with its number of unstable roots") {
  // Hutchinson's equation gains a pair at p = pi/2 + 2 pi k.
  const auto model = make_model({"y' = p*y*(1 - y(t - 1))"}, {"p"});
  const std::vector<double> guess{1.3};
  for (const auto& [p, unstable] : {std::pair(1.57, 0), {1.571, 2}, {7.9, 4}, {1000, 318}}) {
    const std::optional<RestState> rest = rest_state(*model, std::vector{p}, guess);
    REQUIRE(rest);
    CHECK(rest->state.at(0) == Approx(1).epsilon(1e-14));
    CHECK(rest->unstable == unstable);
  }
  CHECK_FALSE(rest_state(*model, std::vector{1e7}, guess).value().unstable);
  CHECK_FALSE(rest_state(*make_model({"y' = 1 + y^2"}), {}, guess));
  CHECK_FALSE(rest_state(*make_model({"y' = -y(t - p)"}, {"p"}), std::vector{-1.0}, guess));
}

TEST_CASE("Hopf points are found for every kind of delay and equation") {
  const double w = std::sqrt(15.0);
  check_hopf(hopf_in_p({"y' = -y(t - p - y - y^2)"}, {0}, {0.95, 1.1}), half_turn / 2, 1);
  check_hopf(hopf_in_p({"x' = -x(t - p - x(t - p - x(t - p - x)))"}, {0}, {1.575}), half_turn / 2,
             1);
  check_hopf(hopf_in_p({"y' = p*y*(1 - integral(y(t - s), s, 0, 1))"}, {1}, {6}),
             half_turn * half_turn / 2, half_turn);
  check_hopf(hopf_in_p({"y' = p*y*(1 - integral(y(t - s), s, 0, 1))"}, {1}, {}, 130),
             25 * half_turn * half_turn / 2, 5 * half_turn);
  check_hopf(hopf_in_p({"y' = y*(1 - integral(p^2*s*exp(-p*s)*y(t - s), s, 0, inf))"}, {1}, {0.3}),
             0.5, 0.5);
  check_hopf(hopf_in_p({"x = p/2*integral(x(t - s)*(1 - x(t - s)), s, 1, 3)"}, {0.7}, {4}),
             2 + half_turn / 2, half_turn / 2);
  check_hopf(hopf_in_p({"y' = (1 + y^2/2)*(-y + 2*y(t - a)/(1 + y(t - a)^10))",
                        "a: 0 = integral(1 + y(t - s)^2/2, s, 0, a) - p"},
                       {1, 0}, {1}),
             std::acos(-0.25) / w, 1.5 * w);
  check_hopf(hopf_in_p({"a: 0 = b - y", "b: 0 = a - y(t - p)", "y' = -a"}, {0, 0, 0}, {3}),
             half_turn / 2, 1);
  check_hopf(hopf_in_p({"y' = -u", "u = u(t - 1)/2 + p*y(t - 1)"}, {0, 0}, {3}),
             half_turn / std::sqrt(12.0), half_turn / 3);
  check_hopf(
      hopf_in_p({"x' = 10*(y - x)", "y' = x*(p - z) - y", "z' = x*y - 8/3*z"}, {8, 8, 27}, {28}),
      470.0 / 19, std::sqrt(1760.0 / 19));
}

TEST_CASE("Hopf points of two variables match DDE-Biftool's") {
  const HopfPoint duffing =
      hopf_in_p({"x' = v", "v' = -0.05*v - 0.5*x - x^3 - 0.6*(x - x(t - p))"}, {0, 0}, {7.2}, 7.3);
  CHECK(duffing.parameters[0] == Approx(7.319520583169).epsilon(1e-12));
  CHECK(std::abs(duffing.mode[1] / duffing.mode[0] - std::complex(0.0, duffing.frequency)) < 1e-12);
  const HopfPoint neurons = hopf_in_p({"x' = -x/2 - tanh(x(t - 1.5)) + tanh(z(t - 0.2))",
                                       "z' = -z/2 - tanh(z(t - 1.5)) + p*tanh(x(t - 0.2))"},
                                      {0, 0}, {1.5, 2.3});
  CHECK(neurons.parameters[0] == Approx(0.807123224968).epsilon(1e-12));
}

TEST_CASE("the equilibrium is followed as it moves, folds and closes") {
  const double w = unit_delay_frequency();
  const double gain = std::hypot(1, w);
  // The mirror image, y < 0, has its Hopf point at the same value.
  const HopfPoint factor = hopf_in_p({"y' = -y + p*y(t - 1)/(1 + y(t - 1)^10)"}, {1}, {0.5, 1, 2});
  check_hopf(factor, 10 / (9 - gain), w);
  CHECK(factor.equilibrium[0] == Approx(std::pow(factor.parameters[0] - 1, 0.1)).epsilon(1e-13));
  check_hopf(hopf_in_p({"y' = -y + 2*y(t - 1)/(1 + y(t - 1)^p)"}, {1}, {10}), 2 + 2 * gain, w);

  const double y = half_turn / 4;
  for (const double guess : {0.0, -2.0}) {
    check_hopf(hopf_in_p({"y' = p - y(t - 1)^2"}, {guess}, {guess * guess}), y * y, 2 * y);
  }
  check_hopf(hopf_in_p({"y' = 1 - y(t - 1)^2 - p^2"}, {-0.5}, {0.1}), std::sqrt(1 - y * y), 2 * y);
  check_hopf(hopf_in_p({"y' = 1 - y(t - 1)^2 - p^2"}, {0.5}, {2}), std::sqrt(1 - y * y), 2 * y);
  check_hopf(hopf_in_p({"y' = -p*y*log(y(t - 1))"}, {0}, {2}), 2 * y, 2 * y);
  check_hopf(hopf_in_p({"y' = -y(t - p + 5)"}, {0}, {1}), 5 + 2 * y, 1);
}

TEST_CASE("the Hopf search does not depend on units") {
  const double w = std::sqrt(15.0);
  for (const double time : {1e4, 1e-9}) {
    const std::string unit = to_text(time);
    const HopfPoint hopf =
        hopf_in_p({"y' = (-y + 2e12*z(t - p))/" + unit, "z: 0 = y/(1 + (y/1e9)^10) - 1e12*z"},
                  {1.1e9, 1e-3}, {1});
    check_hopf(hopf, time * std::acos(-0.25) / w, w / time);
    CHECK(std::abs(hopf.mode[1] / hopf.mode[0] + 2e-12) < 1e-23);
  }
  check_hopf(hopf_in_p({"x' = -z(t - p)", "z' = 1e9*(x - z)"}, {0, 0}, {3}), half_turn / 2 - 1e-9,
             1);
  check_hopf(hopf_in_p({"y' = -p*integral(1e18*s*exp(-1e9*s)*y(t - s), s, 0, inf)"}, {0}, {3e9}),
             2e9, 1e9);
}

TEST_CASE("multiple roots and roots that stay at zero do not hide a Hopf point") {
  for (const std::string second : {"y' = -y(t - p)", "y' = -y(t - p) + x", "y' = x"}) {
    const HopfPoint hopf = hopf_in_p({"x' = -x(t - p)", second}, {0, 0}, {20});
    check_hopf(hopf, half_turn / 2, 1);
    CHECK(hopf.changes_stability);
  }
}

TEST_CASE("a ring of oscillators loses stability in its fastest mode") {
  constexpr int size = 40;
  std::vector<std::string> equations;
  for (int j = 0; j < size; ++j) {
    const std::string own = std::to_string(j);
    const std::string next = std::to_string((j + 1) % size);
    for (const auto& [x, turn] : {std::pair("x", " - y"), std::pair("y", " + x")}) {
      std::string equation = x + own;
      for (const std::string& part : {"' = p*" + (x + own), turn + own, " + 0.3*" + (x + next)}) {
        equation += part;
      }
      equations.push_back(equation + "(t - 2)");
    }
  }
  // Mode m has the roots i w with w = 1 + 0.3 sin(a - 2 w) at p = -0.3 cos(a - 2 w), a = 2 pi m /
  // N.
  std::pair<double, double> first{1, 0};
  for (int m = 0; m < size; ++m) {
    const double angle = 2 * half_turn * m / size;
    double w = 1;
    for (int i = 0; i < 100; ++i) w = 1 + 0.3 * std::sin(angle - 2 * w);
    first = std::min(first, {-0.3 * std::cos(angle - 2 * w), w});
  }
  check_hopf(hopf_in_p(equations, std::vector<double>(2 * size), {1}), first.first, first.second);
}

TEST_CASE("a long chain with algebraic variables has the Hopf point of its uniform mode") {
  // Hutchinson's equation with diffusion. Its equilibrium p moves, and is stable up to p = pi / 2.
  constexpr int size = 40;
  const auto x = [](int j) { return "x" + std::to_string(std::clamp(j, 0, size - 1)); };
  std::vector<std::string> equations;
  for (int j = 0; j < size; ++j) {
    equations.push_back(x(j) + "' = 1000*(" + x(j - 1) + " - 2*" + x(j) + " + " + x(j + 1) +
                        ") + " + x(j) + "*(p - 2*lag_" + x(j) + ")");
    equations.push_back("lag_" + x(j) + " = " + x(j) + "(t - 1) - lag_" + x(j));
  }
  const HopfPoint hopf = hopf_in_p(equations, std::vector<double>(2 * size, 1.5), {1.7});
  check_hopf(hopf, half_turn / 2, half_turn / 2, 1e-10);
  CHECK(hopf.equilibrium[size] == Approx(half_turn / 2).epsilon(1e-10));
}

TEST_CASE("the unstable roots of a random network follow from the eigenvalues of its weights") {
  // For an eigenvalue m, z + 1 = m exp(-z p) has a root i w where 1 + w^2 = |m|^2, and it passes to
  // the right whenever w p + arg(1 + i w) - arg(m) is a multiple of 2 pi.
  constexpr int size = 100;
  std::minstd_rand random;
  std::vector<std::string> equations;
  std::vector<double> weights(std::size_t{size} * size);
  for (int i = 0; i < size; ++i) {
    std::string equation = "x" + std::to_string(i) + "' = -x" + std::to_string(i);
    for (int link = 0; link < 4; ++link) {
      const std::size_t j = random() % size;
      weights[i + j * size] -= 0.75;
      equation += " - 0.75*x" + std::to_string(j) + "(t - p)";
    }
    equations.push_back(equation);
  }
  constexpr double delay = 3;
  int unstable = 0;
  double nearest = HUGE_VAL;
  for (const Complex m : lapack::eigenvalues(size, weights.data())) {
    if (m.real() > 1) ++unstable;
    if (std::abs(m) <= 1) continue;
    const double w = std::sqrt(std::norm(m) - 1);
    for (int turn = 0; turn < 4; ++turn) {
      const double p = (std::arg(m) - std::atan(w) + 2 * half_turn * turn) / w;
      if (p > 0 && p < delay) unstable += 2;
      if (std::abs(p - delay) < std::abs(nearest - delay)) nearest = p;
    }
  }
  const std::vector<double> zero(size);
  const auto rest = rest_state(*make_model(equations, {"p"}), std::vector{delay}, zero);
  REQUIRE(rest);
  CHECK(unstable > 10);
  CHECK(rest->unstable == unstable);
  CHECK(hopf_in_p(equations, zero, {}, delay).parameters[0] == Approx(nearest).epsilon(1e-10));
}

TEST_CASE("a search that fails says what it saw") {
  CHECK_THROWS_WITH(hopf_in_p({"y' = -2*y + y(t - p)"}, {0}, {3}),
                    Contains("no Hopf point") && Contains("y = 0") && Contains("from p = 0 to") &&
                        Contains("always stable") && Contains("delay is negative"));
  CHECK_THROWS_WITH(hopf_in_p({"y' = p*y*(1 - y(t - 1))"}, {0}, {2}),
                    Contains("no complex roots cross") && Contains("there is one with y = 1"));
  CHECK_THROWS_WITH(hopf_in_p({"x' = v", "v' = -p*x"}, {0, 0}, {2}), Contains("no Hopf point"));
  CHECK_THROWS_WITH(hopf_in_p({"x = -p*x(t - 1)"}, {0}, {2}), Contains("left out"));
  CHECK_THROWS_WITH(hopf_in_p({"y' = 1 + y^2 + p^2"}, {0}, {2}),
                    Contains("no equilibrium was found from the guess y = 0"));
  CHECK_THROWS_WITH(hopf_in_p({"y' = -p*integral(y(t - s), s, 0, inf)"}, {1}, {2}),
                    Contains("does not decay"));
}

TEST_CASE("a search that fails keeps its finding apart from the advice") {
  try {
    hopf_in_p({"y' = 3 - 2*y + y(t - p)"}, {0}, {3});
    FAIL("there is no Hopf point");
  } catch (const SearchFailure& failure) {
    CHECK_THAT(failure.finding, Contains("always stable") && !Contains("[start]"));
    CHECK_THAT(failure.advice, Contains("[start] equilibrium") && !Contains("from ="));
    CHECK_THAT(failure.what(), Contains(failure.finding) && Contains("from = simulation"));
    CHECK(failure.equilibrium == std::vector{3.0});
  }
  CHECK_THROWS_WITH(hopf_in_p({"y' = sqrt(-1 - p^2) - y"}, {0}, {2}),
                    Contains("the argument of sqrt(-1 - p^2)"));
}
