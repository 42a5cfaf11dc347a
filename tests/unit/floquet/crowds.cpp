// Orbits with too many unstable multipliers to count.
#include <algorithm>
#include <cmath>
#include <string>

#include "catch.hpp"
#include "ddesem/detail/floquet/multipliers.hpp"
#include "models.hpp"
#include "stability_runs.hpp"

namespace ddesem::stability_runs {
namespace {

// The unit circle, and beside it at rest u' = -rate (u + gain u(t - 6)).
struct DelayedRest {
  double rate = 0;
  double gain = 0;

  std::shared_ptr<const Model> model() const {
    return make_model(
        {"x' = x - y - x*(x^2 + y^2)", "y' = y + x - y*(x^2 + y^2)",
         "u' = -" + std::to_string(rate) + "*(u + " + std::to_string(gain) + "*u(t - 6))"});
  }

  static Orbit orbit() {
    constexpr double period = 2 * math::pi<double>;
    const auto wave = [](int k, double t) { return k < 2 ? std::cos(period * (t - k / 4.0)) : 0; };
    return {interpolate(Mesh::uniform(12, 10), 3, wave), period, {}};
  }

  // A pair of roots has passed the axis for each turn of the phase at the frequency of gain 1.
  int unstable() const {
    const double frequency = std::sqrt(gain * gain - 1);
    const double phase = 6 * rate * frequency + std::atan(frequency);
    return 2 * static_cast<int>(std::floor(phase / (2 * math::pi<double>)+0.5));
  }
};

TEST_CASE("Dozens of unstable multipliers are counted, and a thousand are not") {
  const DelayedRest dozens{15, 2};
  REQUIRE(dozens.unstable() > few_unstable);
  CHECK(affordable_multipliers(*dozens.model(), DelayedRest::orbit(), 4).unstable() ==
        dozens.unstable());

  const DelayedRest thousand{300, 2};
  const Multipliers found = affordable_multipliers(*thousand.model(), DelayedRest::orbit(), 4);
  CHECK(found.unstable() == many_unstable);
  CHECK(found.warning().starts_with("the orbit is unstable with more than 24"));
}

TEST_CASE("A crowd just inside the circle is not taken for one outside") {
  CHECK(deciding_multipliers(*DelayedRest{100, 0.95}.model(), DelayedRest::orbit()).unstable() ==
        0);
}

TEST_CASE("A branch is searched until its orbits are crowded") {
  const Family family = solve(mackey_glass, {"sweep.tau=100", "stability.multipliers=4"}).family;
  const Branch& branch = family.branches.at(0);
  CHECK(branch.points.back().unstable == many_unstable);
  CHECK(branch.bifurcations.at(1).type == BifurcationType::period_doubling);
  CHECK(branch.bifurcations.size() < few_unstable);
  REQUIRE(branch.doubts.size() == 1);
  CHECK(branch.doubts[0].starts_with("beyond tau = "));
  REQUIRE(!family.notes.empty());
  CHECK(family.notes.back().starts_with("Every orbit found is unstable"));
}

TEST_CASE("A user who asks for more multipliers than make a crowd has every passage located") {
  // Each of the 14 pairs leaves the circle at its own value of p.
  std::string pairs = circle;
  for (int k = 1; k <= 14; ++k) {
    const std::string u = "u" + std::to_string(k);
    const std::string v = "v" + std::to_string(k);
    const std::string growth = "(p - " + std::to_string(k) + "/16)*";
    pairs.append(u).append("' = ").append(growth).append(u).append(" - 0.3*").append(v).append(
        "\n");
    pairs.append(v).append("' = ").append(growth).append(v).append(" + 0.3*").append(u).append(
        "\n");
  }
  const Family family = solve(pairs, {"sweep.p=1", "stability.multipliers=25"}).family;
  const Branch& branch = family.branches.at(0);
  CHECK(branch.points.back().unstable == 28);
  REQUIRE(branch.bifurcations.size() == 15);
  CHECK(std::abs(branch.bifurcations.back().parameters[0] - 14.0 / 16) < 1e-9);
}

TEST_CASE("The first passage is located where a crowd leaves the circle within one step") {
  const Family family =
      solve(circle + "u' = -20*(u + 2*p*u(t - 6))\n", {"sweep.p=1", "stability.multipliers=4"})
          .family;
  // The slowest mode has the frequency w for which 6 w + atan(w / 20) = pi.
  double frequency = 0;
  for (int i = 0; i < 10; ++i) frequency = (math::pi<double> - std::atan(frequency / 20)) / 6;
  const Branch& branch = family.branches.at(0);
  CHECK(branch.points.back().unstable == many_unstable);
  CHECK(branch.bifurcations.at(1).type == BifurcationType::torus);
  CHECK(branch.bifurcations.at(1).parameters.at(0) ==
        Approx(std::hypot(1, frequency / 20) / 2).epsilon(1e-8));
}

}  // namespace
}  // namespace ddesem::stability_runs
