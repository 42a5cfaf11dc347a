#include "ddesem/detail/orbits/departure.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/extrema.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// The first step from a Hopf point has nonlinear terms of this share of the linear ones, or of
// `good_excess` times that. Below `least_excess` times that they may be errors of the mesh.
constexpr double wanted_nonlinearity = 0.04;
constexpr double good_excess = 0.3;
constexpr double least_excess = 1e-4;
// The search for its size starts at this share of the equilibrium, and changes it by up to this
// factor so often that no choice of units is out of reach.
constexpr double first_guess_share = 0.01;
constexpr double size_factor = 10;
constexpr int most_size_attempts = 60;
constexpr double clear_share = 1e-3;  // Of the equilibrium: an amplitude well above rounding
// An entry fails its equation if that is off by this share of its terms.
constexpr double failed_level = 1e-3;
constexpr double failed_mode = 1e-2;

// The terms of the linearised equations for the solution v exp(i frequency t): their sum, and the
// sum of their moduli.
class Balance final : public DerivativeSink {
 public:
  Balance(const std::vector<Complex>& v, double frequency)
      : sums(v.size()), sizes(v.size()), v_(v), frequency_(frequency) {}

  void add(int equation, Complex term) {
    sums[equation] += term;
    sizes[equation] += std::abs(term);
  }
  void add_present(int equation, int component, std::size_t /*first*/,
                   std::span<const double> coefficients) override {
    add(equation, coefficients[0] * v_[component]);
  }
  void add_delayed(const Terms& terms) override {
    for (std::size_t i = 0; i < terms.delays.size(); ++i) {
      add(terms.equation, terms.coefficients[i] * v_[terms.component] *
                              std::polar(1.0, -frequency_ * terms.delays[i]));
    }
  }

  std::vector<Complex> sums;
  std::vector<double> sizes;

 private:
  const std::vector<Complex>& v_;
  double frequency_;
};

// The intervals resolve a sine to ten digits, and no shift in time maps them onto each other. A
// long delay is close to a simple fraction of the period, and on a mesh that it mapped onto itself
// the modes that are too fast for the mesh would be nearly neutral.
Orbit constant_orbit(const HopfPoint& hopf) {
  const Mesh mesh = Mesh::with_breakpoints({0, 0.19, 0.41, 0.58, 0.79, 1}, branch_degree);
  return {interpolate(mesh, static_cast<int>(hopf.equilibrium.size()),
                      [&](int k, double) { return hopf.equilibrium[k]; }),
          2 * math::pi<double> / hopf.frequency, hopf.parameters};
}

// Entries of the equilibrium and the mode that should be 0 hold rounding errors, which would pass
// for a variable's units. They show by failing their own equation, whatever the units.
void clear_rounding_errors(const Model& model, HopfPoint& hopf) {
  const std::size_t n = hopf.mode.size();
  const double now = 0;
  for (std::size_t round = 0, cleared = 1; round < n && cleared > 0; ++round) {
    Functional<double> history;
    history.assign(model, constant_orbit(hopf), 0);
    const std::vector<Complex> level(hopf.equilibrium.begin(), hopf.equilibrium.end());
    Balance steady(level, 0);
    Balance wave(hopf.mode, hopf.frequency);
    std::vector<double> g(n);
    for (Balance* balance : {&steady, &wave}) {
      in_model([&] {
        return model.linearize({history, {&now, 1}, hopf.parameters}, {}, g, {}, *balance);
      });
    }
    cleared = 0;
    for (int k = 0; k < n; ++k) {
      if (!model.signature().algebraic[k]) wave.add(k, Complex(0, -hopf.frequency) * hopf.mode[k]);
      if (hopf.equilibrium[k] != 0 && std::abs(g[k]) > failed_level * steady.sizes[k]) {
        hopf.equilibrium[k] = 0;
        ++cleared;
      }
      if (hopf.mode[k] != 0.0 && std::abs(wave.sums[k]) > failed_mode * wave.sizes[k]) {
        hopf.mode[k] = 0;
        ++cleared;
      }
    }
  }
}

// The residual of equilibrium + size * mode, relative to the linear terms of its equation. A
// component that the mode leaves at rest moves with the square of the amplitude. It is displaced by
// as much as its residual says, and counts through its effect on the others.
double nonlinearity(const Model& model, const Orbit& equilibrium, const Orbit& mode, double size) {
  constexpr int longest_chain = 4;
  Orbit orbit = equilibrium;
  add_multiple(orbit, size, mode);
  const Scales scales = measure_scales(model, orbit, {});
  std::vector<bool> displaced(model.size());
  double largest = 0;
  for (int link = 0, moved = 1; link < longest_chain && moved > 0; ++link) {
    const std::vector<double> residuals = measure_intervals(model, orbit, scales).whole.largest;
    moved = 0;
    for (int k = 0; k < model.size(); ++k) {
      const double relative = residuals[k] * orbit.period / (2 * math::pi<double> * scales.row[k]);
      const std::span<double> y = orbit.profile.component(k);
      const auto [low, high] = std::ranges::minmax(y);
      if (!std::isfinite(relative) || high - low >= scales.value[k]) {
        largest = std::max(largest, relative);
      } else if (relative > 0 && !displaced[k]) {
        for (double& value : y) value += relative * scales.value[k];
        displaced[k] = true;
        ++moved;
      }
    }
  }
  return largest;
}

// The equilibrium may be 0, so only the nonlinear terms can say what size is small. Weak ones that
// saturate never reach the wanted share; then the size is that at which they stop growing.
double first_size(const Model& model, const Orbit& equilibrium, const Orbit& mode, double size) {
  double small = 0;
  double large = HUGE_VAL;
  double excess_of_small = 0;
  for (int attempt = 0; attempt < most_size_attempts && large > 2 * small; ++attempt) {
    const double excess = nonlinearity(model, equilibrium, mode, size) / wanted_nonlinearity;
    if (excess_of_small > least_excess && excess <= excess_of_small) return small / size_factor;
    if (excess <= 1 && excess > good_excess) return size;
    (excess <= 1 ? small : large) = size;
    excess_of_small = std::isinf(large) ? excess : 0;
    size = small > 0 && large < HUGE_VAL ? std::sqrt(small * large)
                                         : size * std::clamp(std::sqrt(2 * good_excess / excess),
                                                             1 / size_factor, size_factor);
  }
  if (std::isinf(large)) {
    throw NumericalError(
        "the equations are linear, so their periodic orbits have no amplitude of their own");
  }
  return small > 0 ? small : size;
}

}  // namespace

BranchPoint make_branch_point(Orbit orbit, Orbit tangent) {
  Extrema extrema = find_extrema(orbit.profile, Series<double>(orbit.profile));
  BranchPoint point;
  point.orbit = std::move(orbit);
  point.tangent = std::move(tangent);
  point.min = std::move(extrema.min);
  point.max = std::move(extrema.max);
  return point;
}

Bifurcation bifurcation_at(const HopfPoint& hopf) {
  Bifurcation point =
      bifurcation_at(BifurcationType::hopf, make_branch_point(constant_orbit(hopf), {}));
  const auto wave = [&](Complex factor) {
    return interpolate(
        point.orbit.profile.mesh, point.orbit.profile.components, [&](int k, double t) {
          return (factor * hopf.mode[k] * std::polar(1.0, 2 * math::pi<double> * t)).real();
        });
  };
  point.mode_re = wave(1);
  point.mode_im = wave({0, -1});
  return point;
}

BranchPoint point_at_hopf(const Model& model, HopfPoint hopf) {
  clear_rounding_errors(model, hopf);
  const Orbit equilibrium = constant_orbit(hopf);
  const Orbit mode{bifurcation_at(hopf).mode_re, 0, std::vector<double>(hopf.parameters.size())};
  double guess = HUGE_VAL;
  for (int k = 0; k < model.size(); ++k) {
    const double ratio = std::abs(hopf.equilibrium[k] / hopf.mode[k]);
    if (ratio > 0) guess = std::min(guess, ratio);
  }
  const double size =
      first_size(model, equilibrium, mode, first_guess_share * (std::isinf(guess) ? 1 : guess));
  // With a delay of many time constants the linear terms far exceed the slope that they add up to.
  // Then a larger size is still nearly linear, and is needed to stand out from their rounding
  // errors.
  const double stiffness =
      measure_scales(model, equilibrium, {}).stiffness / (2 * math::pi<double>);
  const double clear = std::isinf(guess) ? 0 : std::min(size * stiffness, clear_share * guess);
  BranchPoint point = make_branch_point(equilibrium, multiple(std::max(size, clear), mode));
  point.is_singular = true;
  return point;
}

BranchPoint point_at_landing(const Landing& landing, const Scales& scales,
                             std::span<const int> varied) {
  constexpr double first_length = 0.1;
  const double length = std::sqrt(scaled_product(landing.tangent, landing.tangent, scales, varied));
  return make_branch_point(landing.orbit, multiple(first_length / length, landing.tangent));
}

BranchPoint point_at_orbit(Corrector& corrector, const Curve& curve, const Orbit& orbit) {
  const std::vector<int> varied = varied_parameters(curve);
  Orbit direction = multiple(0, orbit);
  direction.parameters[curve.parameter] = 1;
  const Scales scales = curve_scales(corrector.model(), curve, orbit, direction);
  const std::optional<Landing> landing = corrector.land(curve, orbit, direction, scales);
  if (!landing)
    throw NumericalError("the starting orbit is not isolated, so no single branch leaves it");
  return point_at_landing(*landing, scales, varied);
}

}  // namespace ddesem
