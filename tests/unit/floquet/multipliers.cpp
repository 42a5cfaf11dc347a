// Values that are not exact are those of DDE-Biftool and Knut.
#include "ddesem/detail/floquet/multipliers.hpp"

#include <algorithm>
#include <cmath>

#include "catch.hpp"
#include "ddesem/detail/collocation/closure.hpp"
#include "ddesem/detail/floquet/monodromy.hpp"
#include "ddesem/detail/linalg/arnoldi.hpp"
#include "ddesem/detail/solvers/marching.hpp"
#include "models.hpp"
#include "stability_runs.hpp"

namespace ddesem::stability_runs {
namespace {

constexpr double two_pi = 2 * math::pi<double>;

CaseResult floquet_case(const std::string& text, const std::string& value, int count, int intervals,
                        int degree, const std::string& spacing = "uniform") {
  const Solved solved = solve(text,
                              {"sweep." + value, "stability.multipliers=" + std::to_string(count),
                               "mesh.spacing=" + spacing},
                              intervals, degree);
  INFO(solved.family.failure << solved.cases.at(0).message);
  REQUIRE(solved.cases[0].status == Status::converged);
  return solved.cases[0];
}

void check_leading(const std::vector<Complex>& found, const std::vector<Complex>& expected,
                   double tolerance = 1e-9) {
  REQUIRE(found.size() >= expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    CAPTURE(i, found[i], expected[i]);
    CHECK(std::abs(found[i] - expected[i]) < tolerance * std::max(1.0, std::abs(expected[i])));
  }
}

// The unit circle in the first two components, with the others at rest.
Multipliers circle_multipliers(std::vector<std::string> equations, int count) {
  equations.insert(equations.begin(), {"x' = x - y - x*(x^2 + y^2)", "y' = y + x - y*(x^2 + y^2)"});
  const auto model = make_model(equations);
  const auto wave = [](int k, double t) { return k < 2 ? std::cos(two_pi * (t - k / 4.0)) : 0; };
  return floquet_multipliers(
      *model, {interpolate(Mesh::uniform(12, 10), model->size(), wave), two_pi, {}}, count);
}

const std::vector<Complex> mackey_glass_at_1{
    1, -0.53427984287, {-0.01154454468, 0.01362398107}, {-0.01154454468, -0.01362398107}};

TEST_CASE("Mackey-Glass has its multipliers on small and large meshes") {
  for (const auto& [intervals, degree] : {std::pair(3, 40), {20, 12}, {1000, 4}}) {
    const CaseResult stable = floquet_case(mackey_glass, "tau=1", 20, intervals, degree);
    check_leading(stable.multipliers, mackey_glass_at_1);
    CHECK(stable.multipliers.size() == 20);
    CHECK(stable.unstable == 0);
    CHECK(stable.trivial_multiplier_error < 1e-9);
    CHECK(stable.message.empty());
  }
  const CaseResult unstable = floquet_case(mackey_glass, "tau=2", 3, 40, 12);
  check_leading(unstable.multipliers, {-2.188390207321, 1, {-0.016036834055, 0.190189591361}});
  CHECK(unstable.unstable == 1);
}

TEST_CASE("Every kind of delay has its multipliers") {
  check_leading(floquet_case(threshold, "tau=1", 4, 20, 12).multipliers, mackey_glass_at_1);
  check_leading(floquet_case(renewal, "gamma=4", 4, 12, 10).multipliers, {1, -0.13546429566});
  check_leading(floquet_case(neurons, "a=1.5", 4, 20, 10).multipliers, {1, 0.29363348158});
  check_leading(floquet_case(nested, "tau=1.4", 4, 30, 12).multipliers, {2.174795625, 1}, 1e-8);
  check_leading(floquet_case(quadratic, "tau=1.1", 4, 40, 14).multipliers, {338.9949731, 1}, 1e-8);
  check_leading(
      floquet_case(duffing, "tau=7.2", 4, 20, 10).multipliers,
      {{-0.70735514216, 0.87114607557}, {-0.70735514216, -0.87114607557}, 1.08955370491, 1});
}

TEST_CASE("An integral by quadrature has the multipliers of its equivalent ODE") {
  const std::string text = R"([equations]
y' = r*y*(1 - v)
u' = 3*(y - u)
v' = 3*(u - v)
[start]
equilibrium = 1, 1, 1
)";
  const CaseResult chain = floquet_case(text, "r=7", 5, 12, 10);
  CHECK(chain.multipliers.size() == 3);
  Orbit orbit{Profile(chain.profile.mesh, 1), chain.period, {}};
  std::ranges::copy(chain.profile.component(0), orbit.profile.values.begin());
  const auto kernel = make_model({"y' = 7*y*(1 - integral(9*s*exp(-3*s)*y(t - s), s, 0, inf))"});
  check_leading(floquet_multipliers(*kernel, orbit, 2).values,
                {chain.multipliers[0], chain.multipliers[1]});
  // On this mesh the integral is summed by blocks.
  const Multipliers fine = floquet_multipliers(*kernel, on_mesh(orbit, Mesh::uniform(60, 6)), 2);
  check_leading(fine.values, {chain.multipliers[0], chain.multipliers[1]});
  check_leading(fine.nontrivial, {chain.multipliers[1]});
}

TEST_CASE("A huge multiplier leaves the small ones accurate, or the case says so") {
  const CaseResult fine = floquet_case(quadratic, "tau=0.95", 4, 80, 16, "adaptive");
  check_leading(fine.multipliers, {6.5221112e10, 1}, 1e-7);
  CHECK(fine.unstable == 1);
  CHECK(fine.message.empty());
  const CaseResult coarse = floquet_case(quadratic, "tau=0.95", 4, 20, 10);
  CHECK(coarse.trivial_multiplier_error > 1e-6);
  CHECK(coarse.message.starts_with("small multipliers are inaccurate"));
  CHECK(floquet_case(mackey_glass, "tau=1", 4, 5, 3).message.ends_with("refine the mesh"));
}

TEST_CASE("Marching inverts the Jacobian of an orbit with a huge multiplier") {
  const CaseResult found = floquet_case(quadratic, "tau=0.95", 1, 40, 12, "adaptive");
  REQUIRE(std::abs(found.multipliers.at(0)) > 6e10);
  const auto model = make_model({"y' = -y(t - 0.95 - y - y^2)"});
  const Orbit orbit{found.profile, found.period, {}};
  const Problem problem{model.get(),
                        NodeFamily::legendre,
                        {},
                        Closure{{}, {}, Harmonic()}.conditions(orbit),
                        measure_scales(*model, orbit, {})};
  Functional<double> functional;
  functional.assign(*model, orbit, 0);
  Jacobian jacobian;
  jacobian.assemble(problem, functional, Layout(MPI_COMM_SELF, orbit.profile.mesh, 1, 1));
  Marching marching;
  REQUIRE(marching.assign(problem, functional, jacobian));
  CHECK(marching.sweep().stretches() > 1);
  std::vector<double> x(jacobian.layout().size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = std::sin(0.7 * static_cast<double>(i + 1));
  std::vector<double> image(x.size());
  std::vector<double> solved(x.size());
  jacobian.multiply(x.data(), image.data());
  REQUIRE(marching.solve(image.data(), solved.data(), lapack::Transpose::no, {1e-12}));
  CHECK_THAT(solved, Catch::Matchers::Approx(x).epsilon(0).margin(1e-9));
  jacobian.multiply_transposed(x.data(), image.data());
  REQUIRE(marching.solve(image.data(), solved.data(), lapack::Transpose::yes, {1e-12}));
  CHECK_THAT(solved, Catch::Matchers::Approx(x).epsilon(0).margin(1e-9));
}

TEST_CASE("Multipliers of very different sizes are all accurate") {
  const Multipliers found =
      circle_multipliers({"u' = 5*u + x*v + w", "v' = 3*v + y*w", "w' = -0.1*w + x"}, 5);
  check_leading(found.values,
                {std::exp(5 * two_pi), std::exp(3 * two_pi), 1, std::exp(-0.1 * two_pi)}, 1e-8);
  CHECK(found.unstable() == 2);
}

TEST_CASE("Stuart-Landau's multipliers solve its characteristic equation") {
  constexpr double k = 0.2;
  const double tau = GENERATE(0.0, 0.05, 2.0, 20.0);
  const auto model = make_model({"x' = 0.5*x - y - (x^2 + y^2)*x + 0.2*x(t - tau)",
                                 "y' = 0.5*y + x - (x^2 + y^2)*y + 0.2*y(t - tau)"},
                                {"tau"});
  double omega = 1;
  for (int i = 0; i < 2000; ++i) omega += 0.1 * (1 - k * std::sin(omega * tau) - omega);
  const double square = 0.5 + k * std::cos(omega * tau);
  const double period = two_pi / omega;
  const auto wave = [&](int j, double t) {
    return std::sqrt(square) * std::cos(two_pi * (t - j / 4.0));
  };
  const Multipliers found =
      floquet_multipliers(*model, {interpolate(Mesh::uniform(16, 12), 2, wave), period, {tau}}, 10);
  // In the rotating frame the variational equation has constant coefficients.
  const auto determinant = [&](Complex s) {
    const Complex e = k * (std::exp(-s * tau) - 1.0);
    const Complex shifted = s - e * std::cos(omega * tau);
    return (shifted + 2 * square) * shifted + std::pow(e * std::sin(omega * tau), 2);
  };
  CHECK(found.trivial_error < 1e-11);
  CHECK(std::abs(found.values.at(1)) > 1e-5);
  for (const Complex value : found.values) {
    if (std::abs(value) < 1e-5) continue;
    double newton_step = 1;
    for (int turn = -8; turn <= 8; ++turn) {
      const Complex s = (std::log(value) + Complex(0, two_pi * turn)) / period;
      const Complex slope = (determinant(s + 1e-6) - determinant(s)) / 1e-6;
      newton_step = std::min(newton_step, std::abs(determinant(s) / slope));
    }
    CAPTURE(tau, value);
    CHECK(newton_step * period * std::abs(value) < 1e-10);
  }
}

TEST_CASE("All unstable multipliers are counted, with their copies") {
  CHECK(floquet_case(duffing, "tau=7.2", 1, 20, 10).unstable == 3);
  // u' = 0.05 exp(0.05) u(t - 1) has the one unstable root 0.05.
  std::vector<std::string> copies;
  for (int i = 0; i < 25; ++i) {
    const std::string u = "u" + std::to_string(i);
    copies.push_back(std::string(u).append("' = 0.05*exp(0.05)*").append(u).append("(t - 1)"));
  }
  const Multipliers found = circle_multipliers(copies, 1);
  CHECK(found.unstable() == 25);
  check_leading(found.values, std::vector<Complex>(25, std::exp(0.05 * two_pi)));
}

TEST_CASE(
    "A delay of many time constants has its exact multipliers on a mesh with long intervals") {
  constexpr double rate = 100;
  constexpr double tau = 3;
  const double gain = GENERATE(0.95, 1.05);
  const auto model = make_model(
      {"x' = x - y - x*(x^2 + y^2)", "y' = y + x - y*(x^2 + y^2)", "u' = 100*(gain*u(t - 3) - u)"},
      {"gain"});
  // Graded towards two transitions, as that of a square wave is.
  const Mesh mesh = Mesh::with_breakpoints(
      {0, 0.002, 0.01, 0.05, 0.2, 0.44, 0.47, 0.478, 0.48, 0.485, 0.52, 0.74, 0.96, 0.995, 1}, 12);
  const auto wave = [](int k, double t) { return k < 2 ? std::cos(two_pi * (t - k / 4.0)) : 0; };
  const Multipliers found =
      floquet_multipliers(*model, {interpolate(mesh, 3, wave), two_pi, {gain}}, 4);
  std::vector<Complex> exact{1};
  for (int turn = -50; turn <= 50; ++turn) {
    Complex root = 0;
    for (int i = 0; i < 20; ++i) {
      root = (std::log(gain * rate / (root + rate)) + Complex(0, two_pi * turn)) / tau;
    }
    exact.push_back(std::exp(root * two_pi));
  }
  std::ranges::sort(exact, is_more_dominant);
  CHECK(found.warning().empty());
  CHECK(found.unstable() ==
        std::ranges::count_if(exact, [](Complex z) { return std::abs(z) > 1; }));
  check_leading(found.values, {exact.begin(), exact.begin() + 4}, 1e-7);
}

TEST_CASE("A square wave's mesh adds no multiplier beyond those of its plateaus") {
  // With x(t) = f(x(t - tau)) the plateaus a and b would have the multiplier f'(a) f'(b).
  const auto f = [](double x) { return 1.8 * std::pow(std::cos(x + 0.2), 2); };
  const auto slope = [](double x) { return -1.8 * std::sin(2 * (x + 0.2)); };
  double plateau = 0;
  for (int i = 0; i < 1000; ++i) plateau = f(plateau);
  const double limit = slope(plateau) * slope(f(plateau));
  const std::string equation = "x' = -x + 1.8*cos(x(t - tau) + 0.2)^2";
  const Solved solved = solve("[start]\nequilibrium = 0.7\n[equations]\n" + equation,
                              {"sweep.tau=1000", "mesh.spacing=adaptive"}, 36, 16);
  const CaseResult& wave = solved.cases.at(0);
  REQUIRE(wave.status == Status::converged);
  const Multipliers found =
      floquet_multipliers(*make_model({equation}, {"tau"}), {wave.profile, wave.period, {1000}}, 2);
  CHECK(found.unstable() == 0);
  CHECK(std::abs(found.values.at(1) - limit) < 2e-3);
}

TEST_CASE("Dozens of unstable multipliers are those of the whole monodromy matrix") {
  const Solved solved = solve(mackey_glass, {"sweep.tau=40", "mesh.spacing=uniform"}, 64, 12);
  REQUIRE(solved.cases.at(0).status == Status::converged);
  const auto model = make_model({"y' = -y + 2*y(t - 40)/(1 + y(t - 40)^10)"});
  const Orbit orbit{solved.cases[0].profile, solved.cases[0].period, {}};
  Monodromy monodromy(*model, orbit);
  const LinearMap map = [&](const double* in, double* out) { monodromy.apply(in, out); };
  std::vector<Complex> outside;
  const Eigenpairs all = all_eigenpairs(map, monodromy.size());
  for (const Eigenpair& pair : all.pairs) {
    if (std::abs(pair.value) > 1.001) outside.push_back(pair.value);
  }
  CHECK(outside.size() > 24);
  const Multipliers found = floquet_multipliers(*model, orbit, 1);
  CHECK(found.unstable() == outside.size());
  check_leading(found.values, outside);
}

TEST_CASE("Stiff modes and units leave no trace in the multipliers") {
  check_leading(circle_multipliers({"u' = -1e9*u"}, 3).values, {1, std::exp(-2 * two_pi), 0});
  const std::string scaled = R"([equations]
y' = -y + 2e12*z(t - tau)/(1 + (y(t - tau)/1e9)^10)
z = 1e-12*y
[start]
equilibrium = 1e9, 1e-3
)";
  check_leading(floquet_case(scaled, "tau=1", 4, 20, 12).multipliers, mackey_glass_at_1);
}

TEST_CASE("The trivial multiplier is told from a closer one by its eigenfunction") {
  const auto model =
      make_model({"x' = x - y - x*(x^2 + y^2)", "y' = y + x - y*(x^2 + y^2)", "u' = 1e-7*u"});
  // A radius that is slightly wrong moves the trivial multiplier to exp(-4 pi 1e-5).
  const auto wave = [](int k, double t) {
    return k < 2 ? (1 + 1e-5) * std::cos(two_pi * (t - k / 4.0)) : 0;
  };
  const Multipliers found =
      floquet_multipliers(*model, {interpolate(Mesh::uniform(12, 10), 3, wave), two_pi, {}}, 3);
  CHECK(found.trivial_error == Approx(2e-5 * two_pi).epsilon(1e-3));
  check_leading(found.nontrivial, {std::exp(1e-7 * two_pi)});
}

TEST_CASE("Multipliers do not depend on earlier calls, and a negative delay has none") {
  const std::vector<std::string> low_rank{"u' = -u(t - 3)*1e-30", "v' = -v + u(t - 0.5)"};
  const Multipliers first = circle_multipliers(low_rank, 8);
  circle_multipliers({"u' = -0.2*u(t - 9)"}, 12);
  CHECK(circle_multipliers(low_rank, 8).values == first.values);
  CHECK_THROWS_WITH(circle_multipliers({"u' = -u(t - 0.1 - x)"}, 4), "a delay is negative");
}

}  // namespace
}  // namespace ddesem::stability_runs
