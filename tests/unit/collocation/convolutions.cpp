// Integrals of K(s) w(t - s) on meshes that are fine enough for them to be summed by blocks.
#include <cmath>
#include <complex>

#include "catch.hpp"
#include "ddesem/detail/collocation/sampled_derivative.hpp"
#include "ddesem/detail/solvers/refinement.hpp"
#include "models.hpp"

using namespace ddesem;

namespace {

constexpr double convolved_period = 2.9;
constexpr double convolved_frequency = 2 * math::pi<double> / convolved_period;

Mesh graded_mesh(int intervals, int degree) {
  std::vector<double> breakpoints = Mesh::uniform(intervals, 1).times();
  for (double& t : breakpoints) t = std::pow(t, 2.5);
  return Mesh::with_breakpoints(breakpoints, degree);
}

// 2 + cos(w t), and a ripple that no mesh here resolves.
Orbit rippled_wave(const Mesh& mesh, double ripple) {
  const auto wave = [=](int /*k*/, double t) {
    return 2 + std::cos(2 * math::pi<double> * t) + ripple * std::sin(1e5 * t * (1 - t));
  };
  return {interpolate(mesh, 1, wave), convolved_period, {1.3}};
}

// Breakpoints of the meshes, and times between them.
template <class Real>
std::vector<Real> convolved_times() {
  return {0, 0.001, 0.77, convolved_period / 2, 2.3, convolved_period};
}

template <class Real>
std::vector<Real> integrals_along(const std::string& text, const BasicOrbit<Real>& orbit,
                                  bool by_blocks) {
  const auto model = make_model({"y' = " + text}, {"p"});
  Functional<Real> functional;
  functional.assign(*model, orbit, by_blocks ? window_degree(orbit.profile.mesh.degree) : 0);
  REQUIRE((functional.moments() != nullptr) == by_blocks);
  const std::vector<Real> times = convolved_times<Real>();
  std::vector<Real> g(times.size());
  functional.evaluate(times, Equations::all, g);
  REQUIRE(functional.failure().empty());
  return g;
}

// The segments in a row of the derivative, on average over one interval.
double segments_in_row(const std::string& text, int intervals) {
  const auto model = make_model({"y' = " + text}, {"p"});
  Functional<double> functional;
  functional.assign(*model, rippled_wave(Mesh::uniform(intervals, 4), 0), window_degree(4));
  const std::vector<double> ones{1, 1};
  const std::vector<int> free{0};
  SampledDerivative derivative;
  derivative.compute(
      functional.model(), functional,
      {Equations::all, NodeFamily::legendre, 4, intervals / 3, 1, free, ones, ones, ones});
  return static_cast<double>(derivative.delayed().size() + derivative.windows().size()) / 4;
}

}  // namespace

TEST_CASE("a convolution with a wave is the wave times the kernel's Laplace transform") {
  using Number = std::complex<double>;
  using Transform = Number (*)(Number);
  const auto [text, transform] = GENERATE(table<std::string, Transform>(
      {{"integral(s^1.5*exp(-p*s)*y(t - s), s, 0, inf)",
        [](Number z) { return std::tgamma(2.5) * std::pow(1.3 + z, -2.5); }},
       {"integral(exp(-p*s)*y(t - s)/sqrt(s), s, 0, inf)",
        [](Number z) { return std::tgamma(0.5) * std::pow(1.3 + z, -0.5); }},
       {"integral(exp(s - t)*y(s), s, t - 4, t)",
        [](Number z) { return (1.0 - std::exp(-4.0 * (1.0 + z))) / (1.0 + z); }},
       {"integral(100*exp(-((s - 5)/0.01)^2)*y(t - s), s, 0, 9)",
        [](Number z) { return std::tgamma(0.5) * std::exp(z * z / 4e4 - 5.0 * z); }}}));
  const Mesh mesh = GENERATE(Mesh::uniform(200, 6), graded_mesh(150, 9));
  CAPTURE(text, mesh.intervals);
  const std::vector<double> found = integrals_along(text, rippled_wave(mesh, 0), true);
  const std::vector<double> times = convolved_times<double>();
  const Number z(0, convolved_frequency);
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double exact = (2.0 * transform(0) + transform(z) * std::exp(z * times[i])).real();
    CHECK(found[i] == Approx(exact).epsilon(1e-13).scale(0));
  }
}

TEST_CASE("blocks give what quadrature gives, however rough the history is") {
  const std::string text =
      GENERATE("integral(s^0.3*exp(-2*p*s)*y(t - s)^2, s, 0, inf)",
               "integral(max(0, 1 - abs(s - 2))*y(t - s), s, 4, 0)",
               "integral((2 + sign(s - p))*y(t - 0.2 - 2*s), s, 0, 3)",
               "integral(max(0, sin(3*s))*y(t - s), s, 0, 5)",
               "integral(exp(3e4*(cos(s - 2) - 1))*y(t - s), s, 0, 5)",
               "integral(exp(-s)*(y(t - s) - y)^2 + cos(s)*y(t - s)/(1 + s), s, 0, 2 + y)",
               "integral((y(t - s) - y)/s, s, 0, 4)",
               "integral(y(t - s), s, 0, 1)*integral(exp(-s*y)*y(t - s), s, 0, inf)");
  const Mesh mesh = GENERATE(Mesh::uniform(128, 3), graded_mesh(101, 4));
  CAPTURE(text, mesh.intervals);
  const Orbit orbit = rippled_wave(mesh, 0.5);
  CHECK_THAT(integrals_along(text, orbit, true),
             Catch::Matchers::Approx(integrals_along(text, orbit, false)).epsilon(2e-12));
}

TEST_CASE("blocks keep quad precision") {
  const std::string text = "integral(sqrt(s)*exp(-p*s)*y(t - s)^2, s, 0, 7)";
  const auto orbit = widened(rippled_wave(Mesh::uniform(64, 3), 0.5));
  const std::vector<Quad> found = integrals_along(text, orbit, true);
  const std::vector<Quad> summed = integrals_along(text, orbit, false);
  for (std::size_t i = 0; i < found.size(); ++i) {
    CHECK(std::abs(static_cast<double>(found[i] - summed[i])) < 1e-30);
  }
}

TEST_CASE("a row of a convolution grows with the logarithm of the mesh") {
  const std::string text = GENERATE("integral(s^1.5*exp(-2*p*s)*y(t - s), s, 0, inf)",
                                    "integral(exp(-s^2)*y(t - s)^3, s, 0.5, 5)");
  CAPTURE(text);
  const double coarse = segments_in_row(text, 100);
  CHECK(coarse < 60);
  CHECK(segments_in_row(text, 10'000) < coarse + 6 * std::log2(100));
}

TEST_CASE(
    "a coarse mesh, a short kernel and a kernel of the delayed state are left to quadrature") {
  const auto [text, intervals] =
      GENERATE(table<std::string, int>({{"integral(exp(-s)*y(t - s), s, 0, inf)", 20},
                                        {"integral(exp(-s)*y(t - s), s, 0, 0.1)", 200},
                                        {"integral(exp(-s*y(t - s)), s, 0, 5)", 200},
                                        {"integral(s*y(t - s)*y(t - s - p), s, 0, 5)", 200},
                                        {"integral(s*abs(y(t - s) - 2), s, 0, 5)", 200}}));
  CAPTURE(text);
  const auto model = make_model({"y' = " + text}, {"p"});
  Functional<double> functional;
  functional.assign(*model, rippled_wave(Mesh::uniform(intervals, 4), 0), window_degree(4));
  CHECK(functional.moments() == nullptr);
}
