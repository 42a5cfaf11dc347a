#include "ddesem/detail/equilibrium/hopf_direction.hpp"

#include <cmath>
#include <numbers>

#include "catch.hpp"
#include "models.hpp"

namespace ddesem::direction_tests {
namespace {

using enum HopfDirection::Kind;
constexpr double pi = std::numbers::pi;

// Of the Hopf point in p that is nearest to `near`.
HopfDirection direction_of(const std::vector<std::string>& equations,
                           const std::vector<double>& guess, double near) {
  const auto model = make_model(equations, {"p"});
  const HopfSearch search = find_hopf(*model, {{0}, 0, guess, near, {near}});
  return hopf_direction(*model, 0, search.seen.at(search.chosen));
}

void check_curvatures(const HopfDirection& found, double parameter, double period) {
  CHECK(std::abs(found.parameter_curvature / parameter - 1) < 1e-8);
  CHECK(std::abs(found.period_curvature / period - 1) < 1e-8);
}

TEST_CASE("The direction of a Hopf point is that of the normal form, in any units") {
  for (const std::string unit : {"1", "1e-7", "1e6"}) {
    INFO(unit);
    // The orbits have p = 1/2 - log(1 + r^2) and the frequency 2 + 3 sin(r^2).
    const std::string square = "((x^2 + y^2)/" + unit + "^2)";
    const std::string growth = "(p - 0.5 + log(1 + " + square + "))";
    const std::string turn = "(2 + 3*sin" + square + ")";
    const std::string x = ("x' = " + growth).append("*x - y*" + turn);
    const std::string y = ("y' = " + growth).append("*y + x*" + turn);
    const HopfDirection found = direction_of({x, y}, {0, 0}, 1);
    const double area = std::pow(std::stod(unit), 2);
    CHECK(found.kind == subcritical);
    CHECK(std::abs(found.lyapunov * area - 1) < 1e-8);
    check_curvatures(found, -1 / area, -1.5 * pi / area);
  }
}

TEST_CASE("The direction of a Hopf point holds for each kind of delay") {
  // Hutchinson's equation has p = pi/2 + (3 pi - 2) A^2 / 40 and T = 4 + 2 A^2 / (5 pi).
  const HopfDirection constant = direction_of({"y' = p*y*(1 - y(t - 1))"}, {1}, 2);
  CHECK(constant.kind == supercritical);
  check_curvatures(constant, (3 * pi - 2) / 40, 2 / (5 * pi));
  const HopfDirection algebraic = direction_of({"y' = p*y*(1 - z)", "z = y(t - 1)"}, {1, 1}, 2);
  check_curvatures(algebraic, (3 * pi - 2) / 40, 2 / (5 * pi));

  // These two are from 60-digit arithmetic.
  const HopfDirection moving = direction_of({"y' = -y(t - p - y - y^2)"}, {0}, 1.5);
  CHECK(moving.kind == subcritical);
  check_curvatures(moving, -0.803650459151, 0.785398163397);
  check_curvatures(direction_of({"y' = -y + 2*y(t - p)/(1 + y(t - p)^10)"}, {1}, 0.5),
                   4.72689638851, 14.42336291643);

  // A uniform kernel cancels the second harmonic, and with it all terms above the third order.
  const HopfDirection uniform =
      direction_of({"y' = p*y*(1 - integral(y(t - s), s, 0, 1))"}, {1}, 5);
  CHECK(std::abs(uniform.parameter_curvature - pi * pi / 16) < 1e-9);
  CHECK(std::abs(uniform.period_curvature) < 1e-9);

  // A gamma kernel is a chain of ODEs.
  const HopfDirection chain =
      direction_of({"y' = p*y*(1 - v)", "u' = y - u", "v' = u - v"}, {1, 1, 1}, 2.5);
  const HopfDirection kernel =
      direction_of({"y' = p*y*(1 - integral(s*exp(-s)*y(t - s), s, 0, inf))"}, {1}, 2.5);
  CHECK(kernel.kind == supercritical);
  check_curvatures(kernel, chain.parameter_curvature, chain.period_curvature);
}

TEST_CASE("A variable that only the square of the oscillation drives acts on its direction") {
  // z = r^2, so that p = 1 + r^2.
  const HopfDirection found =
      direction_of({"x' = (p - 1 - z)*x - y*(1 + z)", "y' = (p - 1 - z)*y + x*(1 + z)",
                    "z' = sin(x^2 + y^2) - z"},
                   {0, 0, 0}, 2);
  check_curvatures(found, 1, -2 * pi);
}

TEST_CASE("A Hopf point with no direction says why") {
  CHECK(direction_of({"y' = -p*y(t - 1)"}, {0}, 2).kind == degenerate);
  CHECK(direction_of({"y' = -p*y(t - 1) - y^5"}, {0}, 2).kind == degenerate);
  CHECK(direction_of({"x' = p*x*(1 - x(t - 1))", "y' = p*y*(1 - y(t - 1))"}, {1, 1}, 2).kind ==
        multiple);
  const HopfDirection kink = direction_of({"y' = -p*y(t - 1) - y*abs(y)"}, {0}, 2);
  CHECK(kink.kind == unknown);
  CHECK(std::isnan(kink.lyapunov));
  // The first variable does not oscillate, so there is no amplitude to measure against.
  const HopfDirection still = direction_of({"u' = -u", "y' = p*y*(1 - y(t - 1))"}, {0, 1}, 2);
  CHECK(still.kind == supercritical);
  CHECK(std::isnan(still.parameter_curvature));
}

}  // namespace
}  // namespace ddesem::direction_tests
