// A wave of amplitude a drives the mean and the second harmonic at order a^2, and they act back on
// the first at order a^3. That moves the critical root from z(p) to z(p) + c a^2. An orbit has
// Re z = 0, which gives its parameter, and Im z is its frequency.
#include "ddesem/detail/equilibrium/hopf_direction.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "cancellation.hpp"
#include "ddesem/detail/equilibrium/characteristic.hpp"
#include "ddesem/detail/linalg/sparse_factors.hpp"
#include "small_wave.hpp"

namespace ddesem {
namespace {

// Limits are extrapolated from so many steps, each half the last.
constexpr int limit_steps = 8;
// The first step along the curve of equilibria, as a share of the state.
constexpr double first_shift = 0.02;
// Relative to the frequency: how far beside the root the matrix is factored for its left null
// vector, and the error in c a^2 above which the equations are not smooth.
constexpr double beside_root = 1e-11;
constexpr double rough_error = 1e-8;
// Relative to the frequency, how far a wave moves the root while the equations are linear, and once
// they are not. Amplitudes are tried in so many steps of a factor 4, which span 24 decades.
constexpr double linear_shift = 1e-6;
constexpr double nonlinear_shift = 1e-3;
constexpr int onset_steps = 40;
// A number is 0 if it is within this multiple of its error.
constexpr double zero_by_error = 30;

struct Limit {
  Complex value = NAN;
  double error = HUGE_VAL;
};

// Richardson's extrapolation to step 0 of a function that is even in the step, from its values at
// steps that halve. The entry of the tableau that agrees best with its neighbours is taken.
Limit even_limit(std::span<const Complex> values) {
  Limit best;
  std::vector<Complex> above;
  for (const Complex value : values) {
    std::vector<Complex> row{value};
    double power = 1;
    for (const Complex coarser : above) {
      power *= 4;
      const Complex next = row.back() + (row.back() - coarser) / (power - 1);
      if (const double error = std::abs(next - coarser); error < best.error) best = {next, error};
      row.push_back(next);
    }
    above = std::move(row);
  }
  return best;
}

class HarmonicBalance {
 public:
  HarmonicBalance(const Model& model, int parameter, const HopfPoint& hopf)
      : hopf_(hopf),
        problem_(model, hopf.parameters, parameter),
        wave_{model, hopf, std::vector<Complex>(model.size()), std::vector<Complex>(model.size())},
        root_(0, hopf.frequency),
        at_{hopf.equilibrium, {}} {
    at_.state.push_back(hopf.parameters[parameter]);
    at_.linear = problem_.linearize(at_.state, wave_sampling(hopf.frequency));
    sizes_ = natural_sizes(at_);
    const std::vector<double> least = sizes_above_noise(problem_, at_);
    for (int k = 0; k < size(); ++k) sizes_[k] = std::max(sizes_[k], least[k]);
  }

  HopfDirection direction() {
    using enum HopfDirection::Kind;
    WorkMeter meter;
    std::optional<Characteristic> matrix = Characteristic::at(problem_, at_.state, meter);
    if (!matrix) return {};
    if (matrix->multiplicity(root_) > 1) return {multiple};
    if (!find_left_vector()) return {};
    const double onset = nonlinear_amplitude();
    if (!find_second_order(wave_.gentle_amplitude(at_.linear.terms, onset))) return {};
    double amplitude = wave_.gentle_amplitude(at_.linear.terms, onset);
    Limit shift = cubic_shift(amplitude);
    // Any amplitude is gentle for a cubic. One that moves the root by more than its frequency only
    // magnifies rounding.
    if (const double enough = std::sqrt(hopf_.frequency / std::abs(shift.value));
        enough < amplitude) {
      amplitude = enough;
      shift = cubic_shift(amplitude);
    }
    const double unit = hopf_.frequency / (amplitude * amplitude);
    if (!(shift.error < rough_error * unit)) return {};
    if (std::abs(shift.value.real()) <
        zero_by_error * (shift.error + math::epsilon<double> * unit)) {
      shift.value.real(0);
    }

    const Complex c = shift.value;
    const Complex velocity = root_velocity();
    const double parameter_change = -c.real() / velocity.real();
    const double period_change = -2 * std::numbers::pi / (hopf_.frequency * hopf_.frequency) *
                                 (c.imag() + velocity.imag() * parameter_change);
    double length = 0;
    for (const Complex entry : hopf_.mode) length += std::norm(entry);
    const double first = std::norm(hopf_.mode[0]);
    const double square = first > beside_root * beside_root * length ? first : NAN;
    const HopfDirection::Kind sign = c.real() < 0 ? supercritical : subcritical;
    // The usual normal form has the amplitude a / 2.
    return {c.real() == 0 ? degenerate : sign, 4 * c.real() / length / hopf_.frequency,
            parameter_change / square, period_change / square};
  }

 private:
  int size() const { return problem_.size(); }
  double inertia(int k) const { return problem_.signature().algebraic[k] ? 0 : 1; }

  // Of Delta(z); none if it is singular.
  std::optional<SparseFactors<Complex>> factors_at(Complex z) const {
    std::vector<MatrixPosition> positions;
    std::vector<Complex> values;
    const auto add = [&](int row, int column, Complex value) {
      positions.push_back({row, column});
      values.push_back(value);
    };
    for (int k = 0; k < size(); ++k) add(k, k, inertia(k) * z);
    for (const LinearTerm& term : at_.linear.terms) {
      add(term.equation, term.component, -term.coefficient * std::exp(-z * term.delay));
    }
    SparseFactors<Complex> factors(size(), positions);
    return factors.factor(values) ? std::optional(std::move(factors)) : std::nullopt;
  }

  // The left vector times the terms' response to the mode, each weighted by its delay to a power.
  Complex projected(std::span<const LinearTerm> terms, int power) const {
    Complex sum = 0;
    for (const LinearTerm& term : terms) {
      sum += left_[term.equation] * term.coefficient * std::pow(term.delay, power) *
             std::exp(-root_ * term.delay) * hopf_.mode[term.component];
    }
    return sum;
  }

  // The left vector times the first harmonic.
  Complex projected(std::span<const Harmonics> response) const {
    Complex sum = 0;
    for (int k = 0; k < size(); ++k) sum += left_[k] * response[k][1];
    return sum;
  }

  // By inverse iteration, and scaled so that left Delta'(root) mode = 1.
  bool find_left_vector() {
    std::optional<SparseFactors<Complex>> factors =
        factors_at(root_ + beside_root * hopf_.frequency);
    if (!factors) return false;
    left_.resize(size());
    std::ranges::transform(hopf_.mode, left_.begin(), [](Complex z) { return std::conj(z); });
    for (int iteration = 0; iteration < 2; ++iteration) {
      factors->solve_transposed(left_);
      Complex product = projected(at_.linear.terms, 1);
      for (int k = 0; k < size(); ++k) product += left_[k] * inertia(k) * hopf_.mode[k];
      for (Complex& entry : left_) entry /= product;
    }
    return true;
  }

  // The least amplitude at which the equations stop being linear, or else one that matches the
  // state. It is sought from below: a wave far larger than a saturation looks linear again.
  double nonlinear_amplitude() const {
    double largest = 0;
    for (int k = 0; k < size(); ++k) {
      largest = std::max(largest, std::abs(hopf_.mode[k]) / (sizes_[k] > 0 ? sizes_[k] : 1));
    }
    const Complex linear = projected(at_.linear.terms, 0);
    int linear_steps = 0;
    for (int step = onset_steps; step > 0; --step) {
      const double amplitude = std::ldexp(1 / largest, -2 * step);
      const std::optional<std::vector<Harmonics>> response = wave_.response(amplitude);
      const double shift =
          response ? std::abs(projected(*response) / amplitude - linear) : HUGE_VAL;
      if (shift < linear_shift * hopf_.frequency) ++linear_steps;
      // Rounding hides the smallest waves, and may look linear once by chance.
      if (linear_steps > 1 && shift > nonlinear_shift * hopf_.frequency) return amplitude;
    }
    return 1 / largest;
  }

  // At amplitudes that halve; NaN where there is none.
  std::vector<std::vector<Harmonics>> responses(double amplitude) const {
    std::vector<std::vector<Harmonics>> all(limit_steps);
    for (int step = 0; step < limit_steps; ++step) {
      all[step] = wave_.response(std::ldexp(amplitude, -step))
                      .value_or(std::vector<Harmonics>(size(), {NAN, NAN, NAN}));
    }
    return all;
  }

  bool find_second_order(double amplitude) {
    const std::vector<std::vector<Harmonics>> all = responses(amplitude);
    for (const int harmonic : {0, 2}) {
      std::vector<Complex>& part = harmonic == 0 ? wave_.mean : wave_.second;
      for (int k = 0; k < size(); ++k) {
        std::array<Complex, limit_steps> values;
        for (int step = 0; step < limit_steps; ++step) {
          values[step] = all[step][k][harmonic] / std::pow(std::ldexp(amplitude, -step), 2);
        }
        part[k] = even_limit(values).value;
      }
      std::optional<SparseFactors<Complex>> factors = factors_at(1.0 * harmonic * root_);
      if (!factors) return false;
      factors->solve(part);
    }
    return true;
  }

  // c
  Limit cubic_shift(double amplitude) const {
    const Complex linear = projected(at_.linear.terms, 0);
    std::vector<Complex> values;
    values.reserve(limit_steps);
    for (const std::vector<Harmonics>& response : responses(amplitude)) {
      values.push_back((projected(response) / amplitude - linear) / (amplitude * amplitude));
      amplitude /= 2;
    }
    return even_limit(values);
  }

  // dz / dp, along the curve of equilibria.
  Complex root_velocity() const {
    const std::vector<double> tangent = equilibrium_tangent(at_, parameter_axis(at_.state.size()));
    double rate = 0;
    for (std::size_t j = 0; j < tangent.size(); ++j) {
      if (sizes_[j] > 0) rate = std::max(rate, std::abs(tangent[j]) / sizes_[j]);
    }
    const auto response_at = [&](double shift) {
      std::vector<double> state = at_.state;
      for (std::size_t j = 0; j < state.size(); ++j) state[j] += shift * tangent[j];
      const Linearization linear = problem_.linearize(state, wave_sampling(hopf_.frequency));
      return linear.finite ? projected(linear.terms, 0) : NAN;
    };
    // A change of a long delay turns the phase by many radians, so there are more steps.
    std::array<Complex, 2 * limit_steps> values;
    double shift = first_shift / (rate > 0 ? rate : 1);
    for (Complex& value : values) {
      value = (response_at(shift) - response_at(-shift)) / (2 * shift);
      shift /= 2;
    }
    return even_limit(values).value;
  }

  const HopfPoint& hopf_;
  SteadyProblem problem_;
  SmallWave wave_;
  Complex root_;
  Equilibrium at_;
  std::vector<double> sizes_;
  std::vector<Complex> left_;
};

}  // namespace

HopfDirection hopf_direction(const Model& model, int parameter, const HopfPoint& hopf) {
  return HarmonicBalance(model, parameter, hopf).direction();
}

std::string describe(HopfDirection::Kind kind) {
  switch (kind) {
    case HopfDirection::Kind::supercritical:
      return "supercritical";
    case HopfDirection::Kind::subcritical:
      return "subcritical";
    case HopfDirection::Kind::degenerate:
      return "degenerate: its Lyapunov coefficient is 0";
    case HopfDirection::Kind::multiple:
      return "a multiple Hopf point, from which several branches may start";
    default:
      return "its direction is unknown: the equations are not smooth there, or a root resonates";
  }
}

}  // namespace ddesem
