#include "ddesem/detail/equilibrium/characteristic.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "ddesem/detail/equilibrium/frequency_bound.hpp"

namespace ddesem {
namespace {

using ComplexPivoting = SparseFactors<Complex>::Pivoting;

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr int fine_degree = 32;
constexpr double radians_per_panel = 44;  // The Gauss rule for that degree is exact to rounding.
constexpr double most_panels = 200;
// Left of Re z = -farthest_decay / delay, rounding and the cut-off of a kernel make false roots.
constexpr double farthest_decay = 15;

// Solves the algebraic equations for the present values of their variables, so that each has the
// form 0 = -x + ... and dominates at high frequencies. It multiplies det Delta by a constant.
void isolate_algebraic(std::vector<LinearTerm>& terms, const std::vector<bool>& algebraic) {
  std::vector<int> members;
  std::vector<std::size_t> place(algebraic.size());
  for (int k = 0; k < algebraic.size(); ++k) {
    place[k] = members.size();
    if (algebraic[k]) members.push_back(k);
  }
  const int count = static_cast<int>(members.size());
  if (count == 0) return;
  const auto in_block = [&](const LinearTerm& t) {
    return algebraic[t.equation] && algebraic[t.component] && t.delay == 0;
  };
  std::vector<double> block(members.size() * count);
  std::vector<double> inverse(block.size());
  std::vector<int> pivots(count);
  for (const LinearTerm& t : terms) {
    if (in_block(t)) block[place[t.equation] + place[t.component] * count] = -t.coefficient;
  }
  if (!lapack::factor(count, block.data(), pivots.data())) return;
  for (std::size_t k = 0; k < inverse.size(); k += count + 1) inverse[k] = 1;
  lapack::solve(count, block.data(), pivots.data(), inverse.data(), lapack::Transpose::no, count);

  std::vector<LinearTerm> result;
  for (const LinearTerm& t : terms) {
    if (!algebraic[t.equation]) result.push_back(t);
    if (!algebraic[t.equation] || in_block(t)) continue;
    for (int i = 0; i < count; ++i) {
      const double factor = inverse[i + place[t.equation] * count];
      if (factor != 0) result.push_back({members[i], t.component, t.delay, factor * t.coefficient});
    }
  }
  for (const int k : members) result.push_back({k, k, 0, -1});
  merge_terms(result);
  terms = std::move(result);
}

// The growth of the powers of |A|, near its spectral radius, which no change of units alters. An
// algebraic variable follows its inputs at once. `rate` is kept if there is no other variable.
double typical_rate(std::span<const LinearTerm> terms, const std::vector<bool>& algebraic,
                    double rate) {
  const std::size_t n = algebraic.size();
  std::vector<double> sizes(n, 1);
  std::vector<double> next(n);
  for (int power = 0; power < 12; ++power) {
    std::fill(next.begin(), next.end(), 0);
    for (const LinearTerm& t : terms) {
      if (algebraic[t.equation] && t.equation == t.component) continue;
      next[t.equation] += std::abs(t.coefficient) * sizes[t.component];
    }
    double log_growth = 0;
    int counted = 0;
    for (std::size_t i = 0; i < n; ++i) {
      if (next[i] == 0) continue;
      if (!algebraic[i]) {
        log_growth += std::log(next[i] / sizes[i]);
        ++counted;
      }
      sizes[i] = std::sqrt(sizes[i]) * std::sqrt(next[i] / (algebraic[i] ? 1 : rate));
    }
    if (counted > 0 && std::isfinite(log_growth)) rate = std::exp(log_growth / counted);
  }
  return rate;
}

}  // namespace

std::optional<Characteristic> Characteristic::at(const SteadyProblem& problem,
                                                 std::span<const double> state, WorkMeter& meter) {
  Characteristic matrix;
  matrix.meter_ = &meter;
  matrix.algebraic_ = problem.signature().algebraic;
  const auto linearize = [&](Sampling sampling) {
    Linearization linear = problem.linearize(state, sampling);
    meter.used += 5e3 + 200.0 * static_cast<double>(linear.terms.size());
    if (linear.finite) isolate_algebraic(linear.terms, matrix.algebraic_);
    return linear;
  };
  const Linearization linear = linearize({});
  if (!linear.valid()) return {};
  const Linearization other = linear.has_integrals ? linearize({.degree = 15}) : linear;
  if (!other.valid()) return {};
  matrix.assemble(linear.terms);
  matrix.bound_ = dominance_frequency(bound_entries(linear.terms, other.terms), matrix.diagonal_,
                                      matrix.algebraic_, matrix.rate_);
  matrix.resolution_ = unbounded;
  if (!linear.has_integrals || matrix.longest_delay() == 0) return matrix;

  const double window = matrix.longest_delay();
  const double panels =
      std::clamp(std::ceil(1.3 * matrix.bound_ * window / radians_per_panel), 1.0, most_panels);
  const Linearization fine = linearize({.panel = 1.01 * window / panels, .degree = fine_degree});
  if (!fine.valid()) return {};
  matrix.assemble(fine.terms);
  matrix.resolution_ = radians_per_panel * panels / window;
  return matrix;
}

void Characteristic::assemble(std::span<const LinearTerm> terms) {
  const std::size_t n = algebraic_.size();
  diagonal_.assign(n, 0);
  delays_.assign(1, 0);
  weight_ = 0;
  std::vector<double> moduli(n * n);
  for (const LinearTerm& t : terms) {
    weight_ += std::abs(t.coefficient);
    if (t.delay > 0) delays_.push_back(t.delay);
    if (t.delay == 0 && t.equation == t.component) diagonal_[t.equation] = t.coefficient;
    if (t.equation != t.component) moduli[t.equation + t.component * n] += std::abs(t.coefficient);
  }
  std::sort(delays_.begin(), delays_.end());
  delays_.erase(std::unique(delays_.begin(), delays_.end()), delays_.end());

  rate_ = typical_rate(terms, algebraic_, longest_delay() > 0 ? 1 / longest_delay() : 1);
  for (std::size_t k = 0; k < moduli.size(); ++k) {
    moduli[k] = std::min(moduli[k] * (algebraic_[k % n] ? rate_ : 1), 1e300);
  }
  scales_ = lapack::balance(size(), moduli.data());
  meter_->used += 20.0 * static_cast<double>(moduli.size());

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
  factors_ = SparseFactors<Complex>(size(), positions_);
  exponentials_.assign(delays_.size(), 1);
  values_.resize(positions_.size());
  slopes_.resize(positions_.size());
}

double Characteristic::zero_radius() const {
  return std::min(1e-10 * rate_, 1e-4 / longest_delay());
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
  const bool regular = factors_.factor(values_, pivoting);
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
    if (!improve(guess) || guess.value.real() * longest_delay() < -4 * farthest_decay) return {};
    const double size = std::abs(guess.value);
    const double step = std::abs(guess.value - before) / std::max(size, 1e6 * zero_radius());
    const bool at_floor = step < 1e-8 && step > 0.98 * previous;
    previous = step;
    if (step > 1e-13 && !at_floor) continue;
    if (guess.value.real() * longest_delay() < -farthest_decay) return {};
    if (std::abs(guess.value.imag()) > resolution_) return {};
    if (std::abs(guess.value.imag()) < std::max(1e-9 * size, zero_radius())) guess.value.imag(0);
    if (guess.value.imag() < 0) {
      guess.value = std::conj(guess.value);
      for (Complex& entry : guess.mode) entry = std::conj(entry);
    }
    return guess;
  }
  return {};
}

// Near a root of multiplicity m, |det| grows like the m-th power of the distance.
int Characteristic::multiplicity(Complex root) {
  const double distance = std::max(1e-9 * std::abs(root), zero_radius());
  const Complex growth = log_determinant(root + 2 * distance) - log_determinant(root + distance);
  const double power = growth.real() / std::numbers::ln2;
  return power > 1.5 && power < 2.0 * size() ? static_cast<int>(std::lround(power)) : 1;
}

}  // namespace ddesem
