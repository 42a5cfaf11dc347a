#include <cmath>

#include "catch.hpp"
#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/detail/polynomial/series.hpp"
#include "ddesem/support/real.hpp"

using namespace ddesem;

namespace {

constexpr double two_pi = 2 * math::pi<double>;

double wave(int k, double t) {
  return std::exp(std::sin(two_pi * t + k));
}

double wave_slope(int k, double t) {
  return two_pi * std::cos(two_pi * t + k) * wave(k, t);
}

}  // namespace

TEST_CASE("the Gauss rule with n points is exact to degree 2n - 1, in Quad") {
  const int n = GENERATE(1, 2, 7, 40, 200);
  const std::vector<Quad>& x = nodes<Quad>(NodeFamily::legendre, n);
  Quad sum = 0;
  for (int j = 0; j < n; ++j) sum += gauss_weights<Quad>(n)[j] * math::pow(x[j], Quad(2 * n - 1));
  CHECK(static_cast<double>(math::abs(2 * n * sum - 1)) < 1e-29);
}

TEST_CASE("the node families have their closed forms") {
  CHECK(nodes<double>(NodeFamily::radau, 3)[0] == Approx((4 - std::sqrt(6)) / 10).epsilon(1e-15));
  CHECK(nodes<double>(NodeFamily::radau, 3)[2] == 1);
  CHECK(nodes<double>(NodeFamily::lobatto, 5)[1] ==
        Approx((1 - std::sqrt(3.0 / 7)) / 2).epsilon(1e-15));
  CHECK(nodes<double>(NodeFamily::chebyshev, 2)[0] ==
        Approx((1 - std::sqrt(0.5)) / 2).epsilon(1e-15));
  CHECK(nodes<double>(NodeFamily::chebyshev2, 4)[1] == Approx(0.25).epsilon(1e-15));
}

TEST_CASE("every family has distinct ascending nodes at every count") {
  const auto family = GENERATE(NodeFamily::legendre, NodeFamily::lobatto, NodeFamily::radau);
  for (const int n : {2, 3, 4, 5, 6, 11, 30, 101, 200}) {
    const std::vector<double>& x = nodes<double>(family, n);
    double gap = 1;
    for (int j = 1; j < n; ++j) gap = std::min(gap, x[j] - x[j - 1]);
    CAPTURE(n);
    CHECK(gap > 1.0 / (n * n));
    CHECK((x.front() >= 0 && x.back() <= 1));
  }
}

TEST_CASE("the Lebesgue constants are those of an independent NumPy code") {
  CHECK(lebesgue_constant(NodeFamily::legendre, 4) == Approx(2.8551).margin(5e-5));
  CHECK(lebesgue_constant(NodeFamily::legendre, 10) == Approx(5.1927).margin(5e-5));
  CHECK(lebesgue_constant(NodeFamily::legendre, 40) == Approx(11.726).margin(5e-4));
  CHECK(lebesgue_constant(NodeFamily::chebyshev, 4) == Approx(1.8478).margin(5e-5));
  CHECK(lebesgue_constant(NodeFamily::chebyshev, 10) == Approx(2.4288).margin(5e-5));
  CHECK(lebesgue_constant(NodeFamily::chebyshev, 40) == Approx(3.3110).margin(5e-5));
  // Three equidistant points, where the maximum lies between them.
  CHECK(lebesgue_constant(NodeFamily::lobatto, 3) == Approx(1.25));
}

TEST_CASE("the integration matrix integrates a polynomial of degree m - 1") {
  const auto family = GENERATE(NodeFamily::legendre, NodeFamily::chebyshev, NodeFamily::lobatto);
  const int m = GENERATE(2, 5, 33);
  for (int a = 1; a <= m; ++a) {
    double sum = 0;
    for (int j = 0; j < m; ++j) {
      sum += integration_matrix<double>(family, m)(a - 1, j) *
             std::pow(nodes<double>(family, m)[j], m - 1);
    }
    CHECK(sum == Approx(std::pow(representation_points<double>(m)[a], m) / m).margin(1e-14));
  }
}

TEST_CASE("a series gives values and slopes at any times, with every instruction set") {
  use_instruction_set(
      GENERATE(InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512));
  const Mesh mesh = GENERATE(Mesh::uniform(1, 200), Mesh::uniform(40, 11),
                             Mesh::with_breakpoints({0, 0.01, 0.3, 0.7, 1}, 30));
  const Series<double> series(interpolate(mesh, 2, wave));
  // A long ascending run, then times that jump about.
  std::vector<double> times(1500);
  for (int i = 0; i < times.size(); ++i) times[i] = i < 1200 ? -2 + i / 400.0 : 7 * std::sin(i);
  Places<double> places;
  places.assign(mesh, times);
  std::vector<double> values(times.size());
  std::vector<double> slopes(times.size());
  series.values(1, places, values.data());
  series.slopes(1, places, slopes.data());
  double value_error = 0;
  double slope_error = 0;
  for (std::size_t i = 0; i < times.size(); ++i) {
    value_error += std::abs(values[i] - wave(1, times[i]));
    slope_error += std::abs(slopes[i] - wave_slope(1, times[i]));
  }
  use_instruction_set(best_instruction_set());
  CHECK(value_error < 1e-11);
  CHECK(slope_error < 1e-8);
}

TEST_CASE("the place of a time gives it back, on few unequal intervals and on many") {
  const int intervals = GENERATE(3, 50);
  std::vector<double> breakpoints(intervals + 1);
  for (int j = 0; j <= intervals; ++j) breakpoints[j] = std::pow(1.0 * j / intervals, 2);
  const Mesh mesh = Mesh::with_breakpoints(breakpoints, 4);
  std::vector<double> times{-3, 2, -1e-20, NAN, HUGE_VAL, -1e300};
  for (int i = 0; i < 1001; ++i) times.push_back(i < 900 ? -0.7 + i / 700.0 : 7 * std::sin(i));
  use_instruction_set(
      GENERATE(InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512));
  Places<double> places;
  places.assign(mesh, times);
  use_instruction_set(best_instruction_set());
  for (std::size_t i = 0; i < times.size(); ++i) {
    const int j = places.interval[i];
    const double x = places.local[i];
    CAPTURE(intervals, times[i], j, x);
    REQUIRE((j >= 0 && j < intervals));
    if (std::abs(times[i]) < 10) {
      const double time = places.turn[i] + mesh.breakpoint(j) + x * mesh.width(j);
      CHECK((x >= 0 && x <= 1 && std::abs(time - times[i]) < 1e-14));
    } else {
      CHECK(std::isnan(x));
    }
  }
}

TEST_CASE("a time that is not finite gives NaN") {
  const Series<double> series(interpolate(Mesh::with_breakpoints({0, 0.4, 1}, 6), 1, wave));
  for (const double time : {double{NAN}, HUGE_VAL, -1e300})
    CHECK(std::isnan(series.value(0, time)));
}

TEST_CASE("resampling can shift and repeat a profile") {
  const Series<double> series(interpolate(Mesh::uniform(8, 20), 1, wave));
  const Series<double> twice(resample(series, series.mesh().doubled(), 0.2, 2));
  CHECK(twice.value(0, 0.63) == Approx(wave(0, 2 * 0.63 + 0.2)).epsilon(1e-13));
}
