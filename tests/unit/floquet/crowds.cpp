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

}  // namespace
}  // namespace ddesem::stability_runs
