#include <cmath>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/model/conserved_sums.hpp"
#include "ddesem/detail/model/held_sums.hpp"
#include "ddesem/detail/model/logarithmic_model.hpp"
#include "models.hpp"
#include "waves.hpp"

using namespace ddesem;

namespace {

void check_same_values(const Model& model, const Model& by_hand, const std::vector<double>& p) {
  const std::vector<double> times{0.3, 4.1};
  const std::vector<double> found = values_of(model, Waves<double>(), times, p);
  const std::vector<double> expected = values_of(by_hand, Waves<double>(), times, p);
  for (std::size_t i = 0; i < found.size(); ++i) {
    CHECK(found[i] == Approx(expected[i]).epsilon(1e-12));
  }
}

ConservedSums conserved_by(const std::vector<std::string>& equations,
                           const std::vector<double>& state) {
  return find_conserved_sums(*make_model(equations, {"a"}), state, {{1.5}, {2.5}});
}

}  // namespace

TEST_CASE("logarithms give the equations that one would write by hand, and their derivatives") {
  const auto model =
      with_logarithms(make_model({"x' = a*x*(1 - x(t - a - y)) + z", "y' = x(t - 1)*z - y",
                                  "z = integral(x(t - s)*z(t - s), s, 0, a)"},
                                 {"a"}),
                      {2, 0, -3});
  const auto by_hand = make_model(
      {"u' = a*(1 - 2*exp(u(t - a - y))) - 1.5*exp(w - u)", "y' = -6*exp(u(t - 1) + w) - y",
       "w: 0 = integral(2*exp(u(t - s) + w(t - s) - w), s, 0, a) - 1"},
      {"a"});
  check_same_values(*model, *by_hand, {1.5});
  check_derivatives(*model, {1.5});
}

TEST_CASE("a held sum is the algebraic equation of its pivot") {
  const auto model = with_held_sums(
      make_model({"x' = a*y(t - a) - x^2", "y' = (x^2 - a*y(t - a))/2"}, {"a"}), {{{1, 2}, 3, 1}});
  CHECK(model->signature().algebraic == std::vector{false, true});
  check_same_values(*model, *make_model({"x' = a*y(t - a) - x^2", "y = (3 - x)/2"}, {"a"}), {1.5});
  check_derivatives(*model, {1.5});
}

TEST_CASE("conserved sums are found in any units") {
  const ConservedSums enzyme = conserved_by({"S' = -a*S*E + C + P(t - 1)", "E' = -a*S*E + 3*C",
                                             "C' = a*S*E - 3*C", "P' = 2*C - P(t - 1)"},
                                            {1, 1, 0, 0});
  CHECK(enzyme.sums == std::vector<SumWeights>{{0, 1, 1, 0}, {1, -1, 0, 1}});
  CHECK(enzyme.with_memory.empty());

  const ConservedSums scaled = conserved_by(
      {"x' = 1e-6*(1e9*y(t - 1e6) - a*x^2)", "y' = 1e-15*(a*x^2 - 1e9*y(t - 1e6))"}, {1, 1e-9});
  REQUIRE(scaled.sums.size() == 1);
  CHECK(scaled.sums[0][1] / scaled.sums[0][0] == Approx(1e9).epsilon(1e-13));
}

TEST_CASE("a sum that leaks is not conserved") {
  for (const std::string leak : {"1e-8*x", "(a - 1.5)*x", "max(x - 5, 0)", "1e-3"}) {
    CAPTURE(leak);
    const ConservedSums found = conserved_by({"x' = y - x^2 - " + leak, "y' = x^2 - y"}, {1, 1});
    CHECK(found.sums.empty());
    CHECK(found.with_memory.empty());
    CHECK(found.changing.empty());
  }
}

TEST_CASE("laws with a memory or with changing weights are told from sums") {
  const ConservedSums immunity =
      conserved_by({"S' = -S*I + I(t - a)", "I' = S*I - I", "R' = I - I(t - a)"}, {0.5, 0.1, 0.4});
  CHECK(immunity.sums == std::vector<SumWeights>{{1, 1, 1}});
  CHECK(immunity.with_memory == SumWeights{0, 0, 1});

  const ConservedSums volumes = conserved_by({"x' = y - x^2", "y' = a*(x^2 - y)"}, {1, 1});
  CHECK(volumes.sums.empty());
  CHECK(volumes.changing == SumWeights{2.5, 1});
}

TEST_CASE("a ring of a thousand variables conserves their sum") {
  constexpr int n = 1000;
  const auto name = [](int k) { return "x" + std::to_string(k % n); };
  std::vector<std::string> equations;
  equations.reserve(n);
  for (int k = 0; k < n; ++k) {
    equations.push_back(name(k) + "' = tanh(" + name(k + 1) + "(t - a)) - tanh(" + name(k) +
                        "(t - a))");
  }
  CHECK(conserved_by(equations, std::vector<double>(n, 1)).sums ==
        std::vector<SumWeights>{SumWeights(n, 1)});
}
