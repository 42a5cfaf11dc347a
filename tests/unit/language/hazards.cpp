#include <cmath>
#include <limits>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include "catch.hpp"
#include "models.hpp"

using namespace ddesem;

namespace {

// y = mean + amplitude * cos(t)
class CosineHistory final : public History<double> {
 public:
  CosineHistory(double mean, double amplitude) : mean_(mean), amplitude_(amplitude) {}

  void look_up(std::span<const int> /*components*/, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (std::size_t i = 0; i < times.size(); ++i) {
      for (double* row : values) row[i] = mean_ + amplitude_ * std::cos(times[i]);
      for (double* row : slopes) row[i] = -amplitude_ * std::sin(times[i]);
    }
  }
  void append_cuts(double /*from*/, double /*to*/, std::vector<double>& /*cuts*/) const override {}
  int degree() const override { return 12; }
  double time_scale() const override { return 2 * std::numbers::pi; }

 private:
  double mean_, amplitude_;
};

// Over one period, in more times than one pass of a tape holds.
std::optional<Hazard> hazard_of(const std::string& right, double mean, double amplitude,
                                double p = 0, const std::vector<std::string>& definitions = {}) {
  std::vector<double> times(602);
  for (int i = 0; i < 602; ++i) times[i] = 2 * std::numbers::pi * i / 602;
  const auto model = make_model({"y' = " + right}, {"p"}, definitions);
  return model->nearest_hazard({CosineHistory(mean, amplitude), times, {&p, 1}});
}

void check_hazard(const std::optional<Hazard>& hazard, double margin, const std::string& text) {
  REQUIRE(hazard);
  CHECK(hazard->text == text);
  CHECK(hazard->margin == Approx(margin).margin(1e-12));
}

bool is_safe(const std::optional<Hazard>& hazard) {
  return !hazard || hazard->margin > 0.1;
}

}  // namespace

TEST_CASE("the margin of an argument passes 0 at the edge of its domain, in any units") {
  for (const double unit : {1.0, 1e-9, 1e12}) {
    for (const double a : {0.5, 1.0, 1.5}) {
      const double margin = (1 - a) / (1 + a);
      check_hazard(hazard_of("sqrt(y)", unit, a * unit), margin,
                   "the argument of sqrt(y) reaches 0");
      check_hazard(hazard_of("(p + y(t - pi))^0.75", 0, a * unit, unit), margin,
                   "the base of (p + y(t - pi))^0.75 reaches 0");
      check_hazard(hazard_of("asin(y/p)", 0, a * unit, unit), 1 - a,
                   "the argument of asin(y/p) reaches 1 or -1");
    }
  }
  check_hazard(hazard_of("sqrt(1 - p) - y", 0, 1, 3), -0.5,
               "the argument of sqrt(1 - p) reaches 0");
  check_hazard(hazard_of("sqrt(3 + y) + log(2 + y)", 0, 1), 1.0 / 3,
               "the argument of log(2 + y) reaches 0");
  check_hazard(hazard_of("y^p", 1, 3, 2.5), -0.5, "the base of y^p reaches 0");
}

TEST_CASE("the margin of a denominator passes 0 at a pole") {
  for (const double sign : {1, -1}) {
    for (const double a : {0.5, 1.0, 1.5}) {
      const double margin = (1 - a) / (1 + a);
      check_hazard(hazard_of("2/y", sign, a), margin, "the denominator y reaches 0");
      check_hazard(hazard_of("y^-2", sign, a), margin, "the base of y^-2 reaches 0");
    }
  }
  check_hazard(hazard_of("1/(1 - y)", 0, 0.9), 0.1 / 1.9, "the denominator 1 - y reaches 0");
  check_hazard(hazard_of("tan(y)", 0, 1.6), std::cos(1.6), "tan(y) reaches a pole");
}

TEST_CASE("a term that overflows is named") {
  const double limit = std::log(std::numeric_limits<double>::max() * math::epsilon<double>);
  for (const double n : {100.0, 200.0}) {
    check_hazard(hazard_of("50^p/(50^p + y^p)", 40, 5, n), 1 - n * std::log(50) / limit,
                 "50^p overflows");
  }
  check_hazard(hazard_of("exp(p*y)", 0, 1, 1000), 1 - 1000 / limit, "exp(p*y) overflows");
}

TEST_CASE("terms in definitions and integrals are watched") {
  check_hazard(hazard_of("d(t - pi)", 1, 3, 0, {"d = log(y)"}), -0.5,
               "the argument of log(y) reaches 0");
  const auto in_integral = [](double amplitude) {
    return hazard_of("integral(sqrt(y(t - s)), s, 0, 1)", 1, amplitude).value();
  };
  CHECK(in_integral(0.5).text == "the argument of sqrt(y(t - s)) reaches 0");
  CHECK(in_integral(0.5).margin == Approx(1.0 / 3).epsilon(1e-4));
  CHECK(in_integral(1.5).margin == Approx(-0.2).epsilon(1e-4));
}

TEST_CASE("terms that only look dangerous are not hazards") {
  CHECK_FALSE(hazard_of("-y(t - 1)*(1 + y^3)/2 + tanh(y)", 0, 5));
  CHECK(is_safe(hazard_of("y/(1 + y^p)", 0, 30, 10)));
  CHECK(is_safe(hazard_of("(p*max(y, 0))^1.5 + sqrt(y^2) + abs(y)^0.5", 0, 1, 2)));
  CHECK(is_safe(hazard_of("sqrt(p) - y", 0, 1, 0)));
  CHECK(is_safe(hazard_of("y/(1 - exp(-y))", 0.1, 3)));
  CHECK(is_safe(hazard_of("1/(1 + exp(-p*y))", 0, 1, 1e4)));
  CHECK(is_safe(hazard_of("integral(sqrt(s)*exp(-s)*y(t - s), s, 0, inf)", 0, 1)));
}
