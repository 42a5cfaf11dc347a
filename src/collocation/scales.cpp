#include "ddesem/detail/collocation/scales.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr int scale_samples = 24;

// The mean over the samples of |dG_equation / dy_component|, all delays together.
class Coupling final : public DerivativeSink {
 public:
  void add_present(int equation, int component, std::size_t /*first*/,
                   std::span<const double> coefficients) override {
    double& sum = sums_[{equation, component}];
    for (const double c : coefficients) sum += std::isfinite(c) ? std::abs(c) / scale_samples : 0;
  }
  void add_delayed(const Terms& terms) override {
    add_present(terms.equation, terms.component, 0, terms.coefficients);
  }

  std::vector<double> times(const std::vector<double>& x) const {
    std::vector<double> product(x.size());
    for (const auto& [entry, sum] : sums_) product[entry.first] += sum * x[entry.second];
    return product;
  }
  double diagonal(int k) const {
    const auto found = sums_.find({k, k});
    return found == sums_.end() ? 0 : found->second;
  }

 private:
  std::map<std::pair<int, int>, double> sums_;
};

double spread(std::span<const double> values) {
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return *high - *low;
}

// The spectral radius of the coupling among the differential equations, which no choice of units
// changes.
double coupling_rate(const Coupling& coupling, const std::vector<bool>& algebraic,
                     const std::vector<double>& units) {
  constexpr int steps = 8;
  std::vector<double> x = units;
  double logarithm = 0;
  for (int step = -steps; step < steps; ++step) {
    double growth = 0;
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (algebraic[k]) x[k] = 0;
      growth = std::max(growth, x[k] / units[k]);
    }
    if (!std::isnormal(growth)) return 0;
    if (step >= 0) logarithm += std::log(growth);
    for (double& entry : x) entry /= growth;
    x = coupling.times(x);
  }
  return std::exp(logarithm / steps);
}

}  // namespace

double power_of_two_near(double x) {
  return std::isnormal(x) ? std::ldexp(1.0, std::ilogb(x)) : 1;
}

Scales measure_scales(const Model& model, const Orbit& orbit, std::span<const int> free) {
  const int n = model.size();
  const std::vector<bool>& algebraic = model.signature().algebraic;
  const double period = std::abs(orbit.period);
  Functional<double> functional;
  functional.assign(model, orbit, 0);
  std::vector<double> times(scale_samples);
  for (int i = 0; i < scale_samples; ++i) times[i] = (i + 0.5) / scale_samples * orbit.period;
  std::vector<double> g(times.size() * n);
  std::vector<double> dg_dp(g.size() * free.size());
  Coupling coupling;
  in_model([&] {
    return model.linearize({functional, times, orbit.parameters}, free, g, dg_dp, coupling);
  });

  Scales scales;
  std::vector<double> spreads;
  double liveliest = 0;
  for (int k = 0; k < n; ++k) {
    const auto [low, high] = std::ranges::minmax(orbit.profile.component(k));
    scales.size.push_back(std::max(-low, high));
    spreads.push_back(high - low);
    if (high > low) liveliest = std::max(liveliest, spreads[k] / scales.size[k]);
  }
  scales.terms = coupling.times(scales.size);
  for (int k = 0; k < n; ++k) {
    // A component at rest in a guess may be about to move, as far as its equation says. One that
    // stays at rest still carries the rounding errors of its value and its terms.
    const double damping = coupling.diagonal(k) + (algebraic[k] ? 0 : 1 / period);
    const double push = sum_norm(scale_samples, &g[k * times.size()]) / scale_samples;
    const double driven = std::max(std::isfinite(push) ? 0.1 * push : 0, 1e-6 * scales.terms[k]);
    // One that hardly takes part in the oscillation changes mainly by its level along a branch.
    const bool is_bystander = spreads[k] < 0.03 * liveliest * scales.size[k];
    const double level = (is_bystander ? 0.25 : 1e-5) * scales.size[k];
    scales.value.push_back(
        power_of_two_near(std::max({spreads[k], level, damping > 0 ? driven / damping : 0})));
  }
  const std::vector<double> response = coupling.times(scales.value);
  for (int k = 0; k < n; ++k) {
    scales.row.push_back(algebraic[k] ? power_of_two_near(period * response[k]) : scales.value[k]);
  }

  scales.extra.push_back(power_of_two_near(period));
  for (std::size_t q = 0; q < free.size(); ++q) {
    // A parameter near 0 is measured by its effect on the equations.
    double effect = 0;
    for (std::size_t i = 0; i < g.size(); ++i) {
      effect = std::max(effect,
                        period * std::abs(dg_dp[q * g.size() + i]) / scales.row[i / scale_samples]);
    }
    const double unit = effect > 0 ? 1e-2 / effect : 0;
    scales.extra.push_back(power_of_two_near(std::max(std::abs(orbit.parameters[free[q]]), unit)));
  }
  scales.stiffness = period * coupling_rate(coupling, algebraic, scales.value);
  return scales;
}

void clear_rounding_errors(Profile& profile, const Scales& scales) {
  for (int k = 0; k < profile.components; ++k) {
    const std::span<double> y = profile.component(k);
    const auto is_tiny = [&](double value) { return std::abs(value) < 1e-11 * scales.value[k]; };
    if (std::ranges::all_of(y, is_tiny)) std::ranges::fill(y, 0.0);
  }
}

double amplitude(const Profile& profile, const Scales& scales) {
  double largest = 0;
  for (int k = 0; k < profile.components; ++k) {
    largest = std::max(largest, spread(profile.component(k)) / scales.value[k]);
  }
  return largest;
}

}  // namespace ddesem
