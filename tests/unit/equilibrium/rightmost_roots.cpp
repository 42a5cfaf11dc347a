#include "ddesem/detail/equilibrium/rightmost_roots.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "catch.hpp"
#include "models.hpp"

namespace ddesem::root_tests {
namespace {

using Roots = std::vector<Complex>;
constexpr double pi = std::numbers::pi;

// The roots a + W(b delay exp(-a delay)) / delay of z = a + b exp(-z delay), for the branches of
// Lambert's W up to `most`. Its argument is given by its logarithm, since it may overflow.
Roots lambert_roots(double a, double b, double delay, int most = 20) {
  if (delay == 0) return {a + b};
  const double size = std::log(std::abs(b) * delay) - a * delay;
  Roots roots;
  const auto add = [&](Complex w, double turns) {
    const double sign = turns == 0 && b < 0 ? -1 : 1;
    for (int k = 0; k < 50; ++k) {
      w -= (w + std::log(sign * w) - Complex(size, turns * pi)) / (1.0 + 1.0 / w);
    }
    roots.push_back(a + w / delay);
    if (turns > 0) roots.push_back(std::conj(roots.back()));
  };
  const bool has_real_pair = b < 0 && size < -1;
  if (b > 0) add(std::min(std::exp(size), 1.0), 0);
  if (has_real_pair) add(-std::exp(size), 0);
  if (has_real_pair) add(size, 0);
  for (int turns = b > 0 ? 2 : (has_real_pair ? 3 : 1); turns < 2 * most; turns += 2) {
    add({size, turns * pi}, turns);
  }
  return roots;
}

Roots with_conjugates(const Roots& upper) {
  Roots roots;
  for (const Complex z : upper) roots.insert(roots.end(), {z, std::conj(z)});
  return roots;
}

void check_roots(const RightmostRoots& found, Roots exact, std::size_t count,
                 double tolerance = 1e-11) {
  CHECK(found.doubt.empty());
  CHECK(found.unstable == std::ranges::count_if(exact, [](Complex z) { return z.real() > 0; }));
  std::ranges::stable_sort(exact, [](Complex a, Complex b) { return a.real() > b.real() + 1e-13; });
  REQUIRE(found.roots.size() == std::min(count, exact.size()));
  for (std::size_t k = 0; k < found.roots.size(); ++k) {
    INFO(found.roots[k] << " for " << exact[k]);
    CHECK(std::abs(found.roots[k] - exact[k]) <= tolerance * std::abs(exact[k]));
  }
}

RightmostRoots roots_at_zero(const std::vector<std::string>& equations, int count) {
  const auto model = make_model(equations);
  return RootFinder({*model, {}, SteadyProblem::no_parameter}, count)
      .at(std::vector<double>(equations.size() + 1));
}

// From scratch, from the roots of the last call, and by counting alone.
void check_equations(const std::vector<std::string>& equations, const Roots& exact, int count,
                     double tolerance = 1e-11) {
  INFO(equations[0]);
  const auto model = make_model(equations);
  const std::vector<double> zero(equations.size() + 1);
  for (const int asked : {count, 0}) {
    RootFinder finder({*model, {}, SteadyProblem::no_parameter}, asked);
    for (int call = 0; call < 2; ++call) check_roots(finder.at(zero), exact, asked, tolerance);
  }
}

TEST_CASE("The roots of scalar equations are those of Lambert's W up to 1,000 time constants") {
  const auto model = make_model({"y' = -y + b*y(t - tau)"}, {"b", "tau"});
  for (const double b : {-4.0, -0.9, 1e-12, 0.5, 2.0}) {
    const SteadyProblem problem(*model, {b, 0}, 1);
    RootFinder follower(problem, 7);
    for (const double delay : {0.0, 1e-9, 0.01, 1.0, 1.01, 30.0, 1000.0, 990.0, 2.0}) {
      INFO("b = " << b << ", tau = " << delay);
      const Roots exact = lambert_roots(-1, b, delay, 700);
      const std::vector<double> state{0, delay};
      check_roots(follower.at(state), exact, 7);
      for (const int count : {0, 1, 20}) {
        check_roots(RootFinder(problem, count).at(state), exact, count);
      }
    }
  }
}

TEST_CASE("Multiple roots are repeated, and roots on the axis are not unstable") {
  check_equations({"y' = -exp(-1)*y(t - 1)"}, {-1, -1}, 2, 1e-9);
  check_equations({"y' = 1.5*y - 2*y(t - 1) + 0.5*y(t - 2)"}, {0, 0, 0}, 3);
  check_equations({"y' = -pi/2*y(t - 1)"}, {{0, pi / 2}, {0, -pi / 2}}, 2);
  check_equations({"x' = x + y", "y' = -x - y"}, {0, 0}, 6);
  check_equations({"x' = y", "y' = u", "u' = v", "v' = -x - 2*u"},
                  {{0, 1}, {0, -1}, {0, 1}, {0, -1}}, 6, 1e-9);
  // The slow root of a stiff system is no root at 0.
  check_equations({"x' = -1e9*x + 1e-9*y", "y' = 1e-9*x + 1e-7*y"}, {1e-7, -1e9}, 6);
}

TEST_CASE("An equation with few roots gives all of them") {
  check_equations({"x' = -x", "y' = -2*y + x(t - 1)", "z = y(t - 3)"}, {-1, -2}, 6);
  check_equations({"x' = -x + x(t - 1) + y(t - 1)", "y' = -y - x(t - 1) - y(t - 1)"}, {-1, -1}, 6,
                  1e-9);
}

TEST_CASE("The roots of a ring are those of its Fourier modes") {
  constexpr int size = 40;
  const auto name = [](int k) { return "x" + std::to_string(k % size); };
  std::vector<std::string> equations;
  Roots exact;
  for (int k = 0; k < size; ++k) {
    equations.push_back(name(k) + "' = " + name(k + 1) + " + " + name(k + size - 1) + " - 2.5*" +
                        name(k) + " - " + name(k) + "(t - 3)");
    for (const Complex z : lambert_roots(2 * std::cos(2 * pi * k / size) - 2.5, -1, 3)) {
      exact.push_back(z);
    }
  }
  check_equations(equations, exact, 12);
}

TEST_CASE("Roots are found for each kind of delay") {
  check_equations({"y' = -2*y(t - 1 - y)"}, lambert_roots(0, -2, 1), 6);
  check_equations({"y' = -2*z(t - 0.25)", "z = y(t - 0.75)"}, lambert_roots(0, -2, 1), 6);
  // The derivative of a renewal equation has its roots, and one at 0.
  for (const std::string rate : {"0.2", "3"}) {
    const double b = std::stod(rate);
    Roots exact = lambert_roots(b, -b, 1);
    std::erase_if(exact, [](Complex z) { return std::abs(z) < 1e-9; });
    check_equations({"y = " + rate + "*integral(y(t - s), s, 0, 1)"}, exact, 25);
  }
  // These are from NumPy's eigenvalues of a collocation at 51 Chebyshev points.
  check_equations({"x' = -0.5*x + y + 0.7*x(t - 2.7) - 0.3*y(t - 2.7)",
                   "y' = -2*x - 0.2*y - 0.9*x(t - 1) + 0.4*y(t - 1)"},
                  with_conjugates({{-0.01732514585351, 1.65298778001946},
                                   {-0.56878357539422, 4.06192385085582},
                                   {-0.72585525394172, 0.65682123640254}}),
                  6, 1e-10);
}

TEST_CASE("Roots that cannot be established are left out with a doubt") {
  // The roots are those of z^2 + 2 z + 2, and the cut-off kernel has false ones near Re z = -2.
  const RightmostRoots kernel =
      roots_at_zero({"y' = -integral(2*exp(-2*s)*y(t - s), s, 0, inf)"}, 6);
  REQUIRE(kernel.roots.size() == 2);
  CHECK(std::abs(kernel.roots[0] - Complex(-1, 1)) < 1e-8);
  CHECK(kernel.unstable == 0);
  CHECK_THAT(kernel.doubt, Catch::Contains("tail of a kernel"));

  const RightmostRoots damped = roots_at_zero({"y = 0.5*y(t - 1)"}, 6);
  CHECK(damped.unstable == 0);
  CHECK_THAT(damped.doubt, Catch::Contains("left of Re z = -0.69"));
  const RightmostRoots growing = roots_at_zero({"y = 2*y(t - 1)"}, 6);
  CHECK(growing.unstable == -1);
  CHECK_THAT(growing.doubt, Catch::Contains("neither found nor counted"));
}

}  // namespace
}  // namespace ddesem::root_tests
