#include "known_roots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

#include "ddesem/detail/equilibrium/spectrum.hpp"
#include "line_scan.hpp"

namespace ddesem {
namespace {

// Newton's method has converged if its next step is expected to be this short, relatively.
constexpr double settled_step = 1e-15;
// A simple root is reached from a neighbour in `fast_iterations`. Towards a defective one the steps
// shrink only by a fixed ratio, which is below `idle_ratio` up to multiplicity 9.
constexpr int fast_iterations = 8;
constexpr int most_root_iterations = 80;
constexpr double idle_ratio = 0.9;
constexpr int most_idle_steps = 12;
// Where steps no longer shrink, a root is accepted if changes of this relative size make it exact.
constexpr double rounding_error = 3e-14;
// The secant method has to come nearer to its root than to a known one beside it.
constexpr int most_secant_steps = 40;
constexpr double close_secant_step = 1e-13;

// The usual radius of a root, relative to its modulus and near 0 to the unit. Others are tried
// from `smaller_radii` steps below that up to `widest_radius` of the scale.
constexpr double usual_radius = 1e-10;
constexpr double usual_radius_at_zero = 1e-20;
constexpr int smaller_radii = 3;
constexpr double radius_growth = 4;
constexpr double widest_radius = 0.1;
// There log det must be within this of that of a power. The roots inside then lie within about
// `spread_in_radius` of the centre.
constexpr double power_misfit = 0.1;
constexpr double spread_in_radius = 0.25;
// Their mean comes from so many points on a circle that is this much wider, and so less noisy.
constexpr int mean_points = 8;
constexpr double mean_radius = 16;
// Roots that are closer than this, relative to the scale, may be the same one.
constexpr double suspect_distance = 1e-5;
// The relative errors of the coefficients at a computed equilibrium, which move a root off 0.
constexpr double coefficient_error = 1e-12;
// A root of multiplicity m is blurred if its relative radius exceeds the m-th root of this.
constexpr double blurred_radius = 1e-5;

void move_to_upper_half(KnownRoot& root) {
  if (root.value.imag() >= 0) return;
  root.value = std::conj(root.value);
  for (Complex& entry : root.mode) entry = std::conj(entry);
}

}  // namespace

KnownRoots::KnownRoots(Characteristic& matrix, double leftmost, double resolution)
    : matrix_(&matrix),
      leftmost_(leftmost),
      resolution_(resolution),
      unit_(std::min(matrix.rate(), 1 / matrix.longest_delay())) {}

double KnownRoots::scale_at(Complex z) const {
  return std::abs(z) + unit_;
}

int KnownRoots::right_of(double line) const {
  int count = 0;
  for (const KnownRoot& root : roots_) count += root.value.real() > line ? root.copies() : 0;
  return count;
}

const KnownRoot* KnownRoots::at_place(int place) const {
  for (const KnownRoot& root : roots_) {
    place -= root.copies();
    if (place <= 0) return &root;
  }
  return nullptr;
}

// The slow roots of a stiff system are small too, but slight errors do not move them half way to 0.
bool KnownRoots::is_neutral(const KnownRoot& root) const {
  const double margin = std::max(neutral_slope * root.value.imag(), spread_in_radius * root.radius);
  return std::abs(root.value.real()) <= margin ||
         (std::abs(root.value) < matrix_->zero_radius() &&
          matrix_->backward_error(root.value / 2.0) < coefficient_error);
}

bool KnownRoots::is_blurred(const KnownRoot& root) const {
  return root.radius > scale_at(root.value) * std::pow(blurred_radius, 1.0 / root.multiplicity);
}

KnownRoots::Convergence KnownRoots::converge(CharacteristicRoot& root) {
  double previous = 0;
  int idle_steps = 0;
  for (int iteration = 0; iteration < most_root_iterations && idle_steps < most_idle_steps;
       ++iteration) {
    const Complex before = root.value;
    const bool has_moved = matrix_->improve(root);
    const double step = has_moved ? std::abs(root.value - before) : HUGE_VAL;
    const double ratio = step < previous ? step / previous : 1;
    if (has_moved && step * ratio <= settled_step * (std::abs(root.value) + settled_step * unit_)) {
      return iteration < fast_iterations ? Convergence::fast : Convergence::slow;
    }
    previous = step;
    if (has_moved && (iteration == 0 || ratio < idle_ratio)) continue;
    if (matrix_->backward_error(before) < rounding_error) {
      root.value = before;
      if (!has_moved) root.mode.clear();
      return Convergence::slow;
    }
    if (!has_moved) break;
    ++idle_steps;
  }
  return Convergence::none;
}

// Around m roots that lie close together, the determinant is a multiple of (z - centre)^m.
std::optional<int> KnownRoots::roots_within(Complex centre, double radius) {
  const Complex spoke = std::polar(radius, 0.7);  // Rounding has patterns along the axes.
  const Complex base = matrix_->log_determinant(centre + spoke);
  const auto change = [&](Complex log_factor) {
    return matrix_->log_determinant(centre + spoke * std::exp(log_factor)) - base;
  };
  const Complex doubled = change(std::numbers::ln2);
  const double power = std::round(doubled.real() / std::numbers::ln2);
  const auto fits = [&](Complex found, Complex log_factor) {
    return std::abs(principal(found - power * log_factor)) < power_misfit;
  };
  if (!(power >= 1) || !fits(doubled, std::numbers::ln2)) return {};
  for (const Complex turn : {Complex(0, 2), Complex(0, 4)}) {
    if (!fits(change(turn), turn)) return {};
  }
  return static_cast<int>(power);
}

// The coefficient of 1 / w in log(det / w^count), where w = z - centre, is minus the roots' sum.
std::optional<Complex> KnownRoots::mean_within(Complex centre, double radius, int count) {
  Complex base = 0;
  Complex sum = 0;
  for (int k = 0; k < mean_points; ++k) {
    const double angle = (2 * k + 1) * std::numbers::pi / mean_points;
    const Complex spoke = std::polar(radius, angle);
    const Complex value = matrix_->log_determinant(centre + spoke) - Complex(0, count * angle);
    if (k == 0) base = value;
    const Complex misfit = principal(value - base);
    if (!(std::abs(misfit) < 2 * power_misfit)) return {};
    sum -= misfit * spoke;
  }
  return centre + sum / static_cast<double>(mean_points * count);
}

// A circle fails if another root is near it, or if it is so small that rounding errors dominate.
// Smaller ones are tried first, so that no more roots are joined than have to be.
bool KnownRoots::measure(KnownRoot& root) {
  const double usual = root.radius;
  const auto fits = [&](double radius) {
    const std::optional<int> count = roots_within(root.value, radius);
    root.radius = radius;
    root.multiplicity = count.value_or(1);
    return root.is_measured = count.has_value();
  };
  for (int k = 0; k <= smaller_radii; ++k) {
    if (fits(usual / std::pow(radius_growth, k))) return true;
  }
  for (double radius = radius_growth * usual; !fits(radius); radius *= radius_growth) {
    if (!(radius_growth * radius < widest_radius * scale_at(root.value))) return false;
  }
  std::optional<Complex> mean =
      mean_within(root.value, mean_radius * root.radius, root.multiplicity);
  if (!mean) mean = mean_within(root.value, root.radius, root.multiplicity);
  root.value = mean.value_or(root.value);
  return true;
}

bool KnownRoots::insert(CharacteristicRoot guess, bool presume_simple) {
  const Convergence convergence = converge(guess);
  if (convergence == Convergence::none) return false;
  if (guess.value.real() < leftmost_ || std::abs(guess.value) > resolution_) return false;
  KnownRoot root{std::move(guess)};
  root.radius = usual_radius * std::abs(root.value) + usual_radius_at_zero * unit_;
  move_to_upper_half(root);

  const double near = suspect_distance * scale_at(root.value);
  const auto is_within = [&](const KnownRoot& other, double distance) {
    return std::norm(other.value - root.value) < distance * distance;
  };
  bool is_plain = presume_simple && convergence == Convergence::fast &&
                  (root.value.imag() < root.radius || root.value.imag() > near);
  for (const KnownRoot& other : roots_) {
    if (other.is_measured && is_within(other, other.radius)) return false;
    if (is_within(other, near)) is_plain = false;
  }
  if (!is_plain && !measure(root)) return false;
  if (root.value.imag() < root.radius) root.value.imag(0);

  const int before = right_of(-HUGE_VAL);
  std::erase_if(roots_, [&](const KnownRoot& other) { return is_within(other, root.radius); });
  const auto place = std::ranges::upper_bound(roots_, root.value.real(), std::greater(),
                                              [](const KnownRoot& k) { return k.value.real(); });
  roots_.insert(place, std::move(root));
  return right_of(-HUGE_VAL) > before;
}

bool KnownRoots::add(Complex guess) {
  return insert({guess, {}}, false);
}

bool KnownRoots::follow(CharacteristicRoot guess) {
  return insert(std::move(guess), true);
}

bool KnownRoots::add_other(Complex guess, Complex second_guess) {
  Complex z = second_guess;
  Complex step = second_guess - guess;
  Complex previous = log_remainder(guess);
  for (int k = 0; k < most_secant_steps; ++k) {
    const Complex value = log_remainder(z);
    step /= std::exp(previous - value) - 1.0;
    if (!std::isfinite(std::norm(step))) break;
    z += step;
    previous = value;
    if (std::abs(step) < close_secant_step * std::abs(z)) break;
  }
  return add(z);
}

Complex KnownRoots::log_remainder(Complex z) {
  Complex logarithm = matrix_->log_determinant(z);
  if (roots_.empty()) return logarithm;
  const auto divide = [&](Complex factor) {
    logarithm -= Complex(std::log(std::norm(factor)) / 2, std::arg(factor));
  };
  Complex product = 1;
  for (const KnownRoot& root : roots_) {
    Complex factor = (z - root.value) / unit_;
    if (root.value.imag() > 0) factor *= (z - std::conj(root.value)) / unit_;
    for (int k = 0; k < root.multiplicity; ++k) {
      product *= factor;
      const double size = std::abs(product.real()) + std::abs(product.imag());
      if (size < 1e-60 || size > 1e60) divide(std::exchange(product, 1));
    }
  }
  divide(product);
  return logarithm;
}

double KnownRoots::outer_argument(Complex z) {
  double argument = matrix_->outer_argument(z);
  for (const KnownRoot& root : roots_) {
    argument -= root.multiplicity * std::arg(z - root.value);
    if (root.value.imag() > 0) argument -= root.multiplicity * std::arg(z - std::conj(root.value));
  }
  return argument;
}

}  // namespace ddesem
