// Integration to rounding, by Gauss rules on panels that end at the mesh points of the history and
// are halved until the integrand is resolved.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/model/history.hpp"
#include "ddesem/model/operations.hpp"

namespace ddesem::tape {

/// slope * s + intercept.
template <class Coefficient>
struct Line {
  Coefficient slope;
  Coefficient intercept;
};

template <class Real>
class Integrand {
 public:
  virtual ~Integrand() = default;

  /// Writes f(s). A sample that is only a `probe` lies outside the range that counts.
  virtual void sample(std::span<const Real> s, std::span<Real> values, bool probe) = 0;

  /// Writes a bound on the rounding error of f(s), in units of the machine epsilon.
  virtual void sample_rounding(std::span<const Real> s, std::span<double> errors) = 0;

  /// The number of known functions of s at whose zeros f has a kink or a peak, and their values.
  virtual int switches() const { return 0; }
  virtual void sample_switch(int /*which*/, std::span<const Real> /*s*/,
                             std::span<Real> /*values*/) {}
};

/// The range of one integral, and what is known of its integrand beforehand.
template <class Real>
struct Domain {
  const History<Real>* history = nullptr;
  Real now = 0;
  Real low = 0;  ///< Either limit may be infinite, and they may come in any order.
  Real high = 0;
  std::vector<Line<Real>> delays;  ///< Of its look-ups; a chord stands in for a curved one.
  std::vector<Real> landmarks;     ///< Where it may have a kink, a jump or a narrow peak.
};

/// The history's time scale, or 1 if it has none.
template <class Real>
double usable_time_scale(const History<Real>& history) {
  const double scale = history.time_scale();
  return scale > 0 && std::isfinite(scale) ? scale : 1;
}

/// Points at 1/8, 3/8 and 7/8 of the domain, or of a time scale at its finite end.
template <class Real>
std::array<Real, 3> points_inside(const Domain<Real>& domain) {
  const bool upward = math::isfinite(domain.low);
  const Real start = upward ? domain.low : (math::isfinite(domain.high) ? domain.high : 0);
  Real length = (upward ? domain.high : domain.low) - start;
  if (!math::isfinite(length)) length = (length > 0 ? 1 : -1) * usable_time_scale(*domain.history);
  return {start + length / 8, start + length * 3 / 8, start + length * 7 / 8};
}

/// The line through the values that a delay takes at the first and last of those points.
template <class Real>
Line<Real> chord(const std::array<Real, 3>& s, Real first, Real last) {
  const Real slope = (last - first) / (s[2] - s[0]);
  return {slope, first - slope * s[0]};
}

template <class Real>
struct Panel {
  Real low;
  Real high;
};

/// At an equilibrium an integrand may vanish although its derivative does not. The panels for the
/// derivative are then chosen with the values moved off it, each `salt` by a different amount.
template <class Real>
Real shifted_value(Real value, int salt) {
  return value + (math::abs(value) + 1) / static_cast<Real>(1000 + salt % 997);
}

/// Whether three values of one look-up suggest an equilibrium. A false alarm only costs time.
template <class Real>
bool is_flat(Real a, Real b, Real c) {
  return math::abs(b - a) + math::abs(c - a) <= math::abs(a) / 1'000'000'000;
}

/// The derivative of an integral with respect to the place `s` at which its integrand `f` may jump.
template <class Real, class Function>
Real by_moving_jump(const Domain<Real>& domain, Real s, const Function& f) {
  if (!(s > std::min(domain.low, domain.high) && s < std::max(domain.low, domain.high))) return 0;
  const Real aside = 32 * math::epsilon<Real> * math::abs(s) + Real(1e-100);
  const Real fall = f(s - aside) - f(s + aside);
  return domain.low < domain.high ? fall : -fall;
}

/// For each of `points` Gauss nodes, its weight in four tests of resolution: the last two Legendre
/// coefficients of the polynomial through the nodes, and its values at the two ends.
template <class Real>
std::vector<Real> resolution_tests(int points);

/// How far a function is from a polynomial that the `nodes` resolve, given its values at those and
/// then at the two ends.
template <class Real>
Real roughness(const std::vector<Real>& nodes, const std::vector<Real>& tests, const Real* f) {
  const std::size_t points = nodes.size();
  std::array<Real, 4> sums{};
  for (std::size_t j = 0; j < points; ++j) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += tests[j * sums.size() + k] * f[j];
  }
  const Real at_ends = math::abs(sums[2] - f[points]) + math::abs(sums[3] - f[points + 1]);
  return math::abs(sums[0]) + math::abs(sums[1]) + nodes[0] * at_ends;
}

/// A panel is resolved if its roughness times its width is within this many roundings of the
/// integral of |f| over the whole range.
inline constexpr double panel_roundings = 32;

template <class Real>
class Quadrature {
 public:
  /// NaN if a limit or the integrand is. Throws NumericalError if the integrand does not decay
  /// towards an infinite limit, or cannot be resolved with a bounded amount of work.
  Real integrate(Integrand<Real>& integrand, const Domain<Real>& domain);

  /// The same over some ascending `parts` of the domain; over the rest, |f| has the integral
  /// `rest`.
  Real integrate(Integrand<Real>& integrand, const Domain<Real>& domain,
                 std::span<const Panel<Real>> parts, double rest);

  /// Of the last integral, ascending; none if it was NaN.
  const std::vector<Panel<Real>>& panels() const { return accepted_; }

  /// A bound on the error of the last integral, in units of the machine epsilon.
  double rounding() const { return rounding_; }

  /// The last integral, with |f| in the place of f.
  double magnitude() const { return magnitude_; }

  /// The nodes and weights with which the panels of the domain are summed.
  void make_rule(const Domain<Real>& domain, std::span<const Panel<Real>> panels,
                 std::vector<Real>& nodes, std::vector<Real>& weights);

 private:
  struct Trial {
    Panel<Real> panel;
    double parent_roughness;
    Real sum = 0;
    double magnitude = 0;  // The integral of |f|.
    double roughness = 0;  // How far f is from a polynomial that the rule resolves.
    bool defined = true;   // No sample is NaN.
  };

  void choose_rule(const Domain<Real>& domain);
  void cut(const Domain<Real>& domain, Real low, Real high);
  void make_trials(Real low, Real high);
  void cut_at_kinks(Integrand<Real>& integrand);
  void place_samples(const Panel<Real>& panel, Real* s) const;
  void measure(Trial& trial, const Real* f) const;
  void try_panels(Integrand<Real>& integrand);
  bool is_noise(Integrand<Real>& integrand, const Trial& trial);
  Real refine(Integrand<Real>& integrand);

  int points_ = 0;
  std::vector<Real> nodes_, weights_;
  std::vector<Real> tests_;
  std::vector<Real> cuts_, times_, s_, f_;
  std::vector<double> errors_;
  std::vector<Trial> trials_, halves_;
  std::vector<Panel<Real>> accepted_;
  double rounding_ = 0;
  double magnitude_ = 0;
};

}  // namespace ddesem::tape
