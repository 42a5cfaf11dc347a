#include "ddesem/detail/equilibrium/characteristic.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "ddesem/detail/equilibrium/frequency_bound.hpp"
#include "linear_terms.hpp"

namespace ddesem {
namespace {

using ComplexPivoting = SparseFactors<Complex>::Pivoting;

constexpr double unbounded = std::numeric_limits<double>::infinity();
// The panels resolve a little more than the frequency bound, since a scan goes beyond it.
constexpr double frequency_reserve = 1.3;
// Another degree than the default, which moves every node of a kernel and no discrete delay.
constexpr int other_degree = 15;
// Relative to the rate, and to one over the delay, the modulus of a root that rounding has moved
// off 0.
constexpr double zero_by_rate = 1e-10;
constexpr double zero_by_delay = 1e-4;
// Newton's method has converged with a relative step below `root_step`, or with one below
// `noisy_root_step` that no longer shrinks by `stalled_ratio`. Near 0 steps are relative to
// `least_root_size` times the zero radius.
constexpr double root_step = 1e-13;
constexpr double noisy_root_step = 1e-8;
constexpr double stalled_ratio = 0.98;
constexpr double least_root_size = 1e6;
// Roots that are nearer than this, relative to their modulus, are one: a conjugate pair is real.
constexpr double root_separation = 1e-9;
// Coefficients that a parameter does not touch agree to the accuracy of the equilibrium.
constexpr double same_coefficient = 1e-12;
// Left of Re z = -farthest_decay / delay, rounding and the cut-off of a kernel make false roots.
constexpr double farthest_decay = 15;
constexpr double farthest_iterate = 4 * farthest_decay;  // Newton's method may still come back.
// The planned pivots fail where z cancels the diagonal, mostly at the rates of decay of single
// variables. From this core on, other pivots cost a hundred times as much, which is not spent on a
// root whose real part is below minus this share of its modulus.
constexpr std::size_t costly_core = 100;
constexpr double far_from_axis = 0.25;
// From this core on, a logarithm for each variable costs little beside a determinant. A slower
// decay than this share of the rate would cancel a root that a scan has to see.
constexpr std::size_t least_network_core = 24;
constexpr double least_smooth_decay = 0.1;

}  // namespace

bool Characteristic::has_coefficients_of(const Characteristic& other) const {
  return std::ranges::equal(pattern_, other.pattern_, [](const LinearTerm& a, const LinearTerm& b) {
    return a.equation == b.equation && a.component == b.component && a.delay == b.delay &&
           std::abs(a.coefficient - b.coefficient) <= same_coefficient * std::abs(a.coefficient);
  });
}

Characteristic::Characteristic(std::span<const LinearTerm> terms, std::vector<bool> algebraic,
                               WorkMeter& meter)
    : algebraic_(std::move(algebraic)),
      terms_(terms.begin(), terms.end()),
      resolution_(unbounded),
      meter_(&meter) {
  assemble(terms);
}

std::optional<Characteristic> Characteristic::at(const SteadyProblem& problem,
                                                 std::span<const double> state, WorkMeter& meter) {
  Characteristic matrix;
  matrix.meter_ = &meter;
  matrix.algebraic_ = problem.signature().algebraic;
  const auto linearize = [&](Sampling sampling) {
    Linearization linear = problem.linearize(state, sampling);
    meter.used += linearization_work(linear);
    if (linear.finite) isolate_algebraic(linear.terms, matrix.algebraic_);
    return linear;
  };
  Linearization linear = linearize({});
  if (!linear.valid()) return {};
  matrix.assemble(linear.terms);
  matrix.resolution_ = unbounded;
  if (!linear.has_integrals) {
    matrix.pattern_ = pattern_of(linear.terms, linear.terms);
    matrix.terms_ = std::move(linear.terms);
    return matrix;
  }
  const Linearization other = linearize({.degree = other_degree});
  if (!other.valid()) return {};
  matrix.pattern_ = pattern_of(linear.terms, other.terms);
  const double bound = dominance_frequency(bound_entries(linear.terms, other.terms),
                                           matrix.diagonal_, matrix.algebraic_, matrix.rate_);
  matrix.bound_ = bound;
  if (matrix.longest_delay() == 0) return matrix;

  const double window = matrix.longest_delay();
  const double panels = panels_for(frequency_reserve * bound, window);
  const Linearization fine = linearize(fine_sampling(window, panels));
  if (!fine.valid()) return {};
  matrix.assemble(fine.terms);
  matrix.resolution_ = resolved_frequency(window, panels);
  return matrix;
}

void Characteristic::assemble(std::span<const LinearTerm> terms) {
  const std::size_t n = algebraic_.size();
  diagonal_.assign(n, 0);
  delays_.assign(1, 0);
  weight_ = 0;
  for (const LinearTerm& t : terms) {
    weight_ += std::abs(t.coefficient);
    if (t.delay > 0) delays_.push_back(t.delay);
    if (t.delay == 0 && t.equation == t.component) diagonal_[t.equation] = t.coefficient;
  }
  std::sort(delays_.begin(), delays_.end());
  delays_.erase(std::unique(delays_.begin(), delays_.end()), delays_.end());

  rate_ = typical_rate(terms, algebraic_, longest_delay() > 0 ? 1 / longest_delay() : 1);
  scales_ = balancing_scales(terms, algebraic_, rate_);
  meter_->used += 20.0 * static_cast<double>(n);

  positions_.clear();
  first_terms_.clear();
  coefficients_.clear();
  delay_of_term_.clear();
  for (const LinearTerm& t : terms) {
    const double row_scale = (algebraic_[t.equation] ? rate_ : 1) / scales_[t.equation];
    if (positions_.empty() || positions_.back() != MatrixPosition{t.equation, t.component}) {
      positions_.push_back({t.equation, t.component});
      first_terms_.push_back(coefficients_.size());
    }
    coefficients_.push_back(t.coefficient * row_scale * scales_[t.component]);
    delay_of_term_.push_back(static_cast<int>(
        std::lower_bound(delays_.begin(), delays_.end(), t.delay) - delays_.begin()));
  }
  first_terms_.push_back(coefficients_.size());
  for (int i = 0; i < size(); ++i) positions_.push_back({i, i});
  factors_ = PlannedFactors<Complex>(size(), positions_);
  exponentials_.assign(delays_.size(), 1);
  values_.resize(positions_.size());
  slopes_.resize(positions_.size());
}

double Characteristic::frequency_bound() const {
  if (!bound_) {
    bound_ = dominance_frequency(bound_entries(terms_, terms_), diagonal_, algebraic_, rate_);
  }
  return *bound_;
}

double Characteristic::zero_radius() const {
  return std::min(zero_by_rate * rate_, zero_by_delay / longest_delay());
}

bool Characteristic::factor(Complex z, ComplexPivoting pivoting) {
  for (std::size_t d = 1; d < delays_.size(); ++d) exponentials_[d] = std::exp(-z * delays_[d]);
  const std::size_t entries = first_terms_.size() - 1;
  for (std::size_t e = 0; e < entries; ++e) {
    Complex value = 0;
    Complex slope = 0;
    for (std::size_t k = first_terms_[e]; k < first_terms_[e + 1]; ++k) {
      const Complex term = coefficients_[k] * exponentials_[delay_of_term_[k]];
      value -= term;
      slope += delays_[delay_of_term_[k]] * term;
    }
    values_[e] = value;
    slopes_[e] = slope;
  }
  for (int i = 0; i < size(); ++i) {
    values_[entries + i] = algebraic_[i] ? 0 : z;
    slopes_[entries + i] = algebraic_[i] ? 0 : 1;
  }
  const bool is_worth_search =
      factors_.core_size() < costly_core || z.real() > -far_from_axis * std::abs(z);
  const bool regular = is_worth_search ? factors_.factor(values_, pivoting)
                                       : factors_.factor_as_planned(values_, pivoting);
  meter_->used += 150 + 40.0 * static_cast<double>(delays_.size() + algebraic_.size()) +
                  1.5 * static_cast<double>(coefficients_.size()) +
                  4.0 * static_cast<double>(factors_.operations());
  return regular;
}

Complex Characteristic::log_determinant(Complex z) {
  if (!factor(z, ComplexPivoting::partial)) return -unbounded;
  Complex product = factors_.sign();
  double log_size = 0;
  for (const Complex pivot : factors_.pivots()) {
    product *= pivot / rate_;
    const double size = std::abs(product.real()) + std::abs(product.imag());
    if (size < 1e-60 || size > 1e60) {
      log_size += std::log(size);
      product /= size;
    }
  }
  return {log_size + std::log(std::norm(product)) / 2, std::arg(product)};
}

Complex Characteristic::log_decay(Complex z) const {
  Complex sum = 0;
  for (int i = 0; i < size() && factors_.core_size() >= least_network_core; ++i) {
    if (algebraic_[i] || diagonal_[i] > -least_smooth_decay * rate_) continue;
    const Complex factor = 1.0 - z / diagonal_[i];
    sum += Complex(std::log(std::norm(factor)) / 2, std::arg(factor));
  }
  return sum;
}

// In an H-matrix each pivot stays within a right angle of its own diagonal's undelayed part.
double Characteristic::outer_argument(Complex z) {
  if (!factor(z, ComplexPivoting::none)) return unbounded;
  double sum = 0;
  for (int i = 0; i < size(); ++i) {
    const Complex undelayed = (algebraic_[i] ? 0 : z) - diagonal_[i];
    sum += std::arg(factors_.pivots()[i] / undelayed) + (algebraic_[i] ? 0 : std::arg(undelayed));
  }
  return sum;
}

// Inverse iteration: u = Delta^-1 Delta' x and z -= x*x / x*u. Unlike Newton's method on the
// determinant, it keeps its speed at the multiple roots of symmetric systems.
bool Characteristic::improve(CharacteristicRoot& root) {
  if (!factor(root.value, ComplexPivoting::partial)) {
    // The root is exact, and is moved by a few rounding errors so that the mode can be found.
    root.value += 1e-14 * std::abs(root.value) + 1e-4 * zero_radius();
    if (!factor(root.value, ComplexPivoting::partial)) return false;
  }
  std::vector<Complex>& x = root.mode;
  const bool fresh = x.empty();
  x.resize(size());
  for (int i = 0; i < size(); ++i) {
    x[i] = fresh ? std::polar(1.0, std::numbers::phi * i * i) : x[i] / scales_[i];
  }
  for (int pass = fresh && size() > 1 ? 0 : 2; pass < 3; ++pass) {
    image_.assign(size(), 0);
    for (std::size_t e = 0; e < positions_.size(); ++e) {
      image_[positions_[e].row] += slopes_[e] * x[positions_[e].column];
    }
    factors_.solve(image_);
    double old_norm = 0;
    double new_norm = 0;
    Complex overlap = 0;
    for (int i = 0; i < size(); ++i) {
      old_norm += std::norm(x[i]);
      new_norm += std::norm(image_[i]);
      overlap += std::conj(x[i]) * image_[i];
    }
    if (pass == 2) root.value -= old_norm / overlap;
    const double shrink = 1 / std::sqrt(new_norm);
    for (int i = 0; i < size(); ++i) x[i] = image_[i] * shrink;
  }
  for (int i = 0; i < size(); ++i) x[i] *= scales_[i];
  return std::isfinite(std::norm(root.value) + std::norm(x[0]));
}

std::optional<CharacteristicRoot> Characteristic::refine(CharacteristicRoot guess, int iterations) {
  double previous = unbounded;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const Complex before = guess.value;
    if (!improve(guess) || guess.value.real() * longest_delay() < -farthest_iterate) return {};
    const double size = std::abs(guess.value);
    const double step =
        std::abs(guess.value - before) / std::max(size, least_root_size * zero_radius());
    const bool at_floor = step < noisy_root_step && step > stalled_ratio * previous;
    previous = step;
    if (step > root_step && !at_floor) continue;
    if (guess.value.real() * longest_delay() < -farthest_decay) return {};
    if (std::abs(guess.value.imag()) > resolution_) return {};
    if (std::abs(guess.value.imag()) < std::max(root_separation * size, zero_radius()))
      guess.value.imag(0);
    if (guess.value.imag() < 0) {
      guess.value = std::conj(guess.value);
      for (Complex& entry : guess.mode) entry = std::conj(entry);
    }
    return guess;
  }
  return {};
}

// If Delta u = b, a change of b / |u| in the rows makes Delta singular.
double Characteristic::backward_error(Complex z) {
  const bool is_regular = factor(z, ComplexPivoting::partial);
  const double modulus = std::abs(z);
  std::vector<double> sizes(size());
  for (std::size_t e = 0; e + 1 < first_terms_.size(); ++e) {
    for (std::size_t k = first_terms_[e]; k < first_terms_[e + 1]; ++k) {
      const int d = delay_of_term_[k];
      sizes[positions_[e].row] +=
          std::abs(coefficients_[k] * exponentials_[d]) * (1 + modulus * delays_[d]);
    }
  }
  image_.resize(size());
  for (int i = 0; i < size(); ++i) {
    if (!std::isfinite(sizes[i] + modulus)) return unbounded;
    image_[i] = std::polar(sizes[i] + (algebraic_[i] ? 0 : modulus), std::numbers::phi * i * i);
  }
  if (!is_regular) return 0;
  factors_.solve(image_);
  double largest = 0;
  for (const Complex entry : image_) largest = std::max(largest, std::abs(entry));
  return 1 / largest;
}

// Doubling the distance from a root at least doubles |det|, and otherwise changes it by nothing.
bool Characteristic::has_zero_root() {
  const Complex growth = log_determinant(4 * zero_radius()) - log_determinant(2 * zero_radius());
  return !(std::abs(growth.real()) < std::numbers::ln2 / 2);
}

// Near a root of multiplicity m, |det| grows like the m-th power of the distance.
int Characteristic::multiplicity(Complex root) {
  const double distance = std::max(root_separation * std::abs(root), zero_radius());
  const Complex growth = log_determinant(root + 2 * distance) - log_determinant(root + distance);
  const double power = growth.real() / std::numbers::ln2;
  return power > 1.5 && power < 2.0 * size() ? static_cast<int>(std::lround(power)) : 1;
}

}  // namespace ddesem
