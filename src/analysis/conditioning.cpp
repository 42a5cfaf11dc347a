#include "ddesem/analysis/conditioning.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "ddesem/support/vectors.hpp"

namespace ddesem {
namespace {

// A number in [-1, 1) that depends on the index alone, and so not on the number of ranks.
double scattered(std::uint64_t index) {
  index = (index + 1) * 0x9e3779b97f4a7c15U;
  index = (index ^ (index >> 31)) * 0xbf58476d1ce4e5b9U;
  return static_cast<double>(static_cast<std::int64_t>(index ^ (index >> 29))) * 0x1p-63;
}

// y = x times the units, or divided by them.
void convert_units(const Layout& layout, const std::vector<double>& components,
                   const std::vector<double>& extras, bool divide, const double* x, double* y) {
  const std::size_t points = layout.points();
  for (std::size_t k = 0; k < components.size(); ++k) {
    set_multiple(points, divide ? 1 / components[k] : components[k], x + k * points,
                 y + k * points);
  }
  for (std::size_t i = layout.extras_start(), e = 0; i < layout.size(); ++i, ++e) {
    y[i] = divide ? x[i] / extras[e] : x[i] * extras[e];
  }
}

// The largest singular value of the bidiagonal matrix with these entries, taken in turn from the
// diagonal and beside it: the largest eigenvalue of its Golub–Kahan form.
double bidiagonal_norm(std::vector<double> entries) {
  std::vector<double> diagonal(entries.size() + 1);
  lapack::tridiagonal_eigenvalues(static_cast<int>(diagonal.size()), diagonal.data(),
                                  entries.data());
  return diagonal.back();
}

struct Peak {
  double value = -1;
  int rank = 0;
};

}  // namespace

Conditioning::Conditioning(LinearSolver& solver, const Problem& problem)
    : solver_(solver),
      jacobian_(solver.jacobian()),
      layout_(jacobian_.layout()),
      problem_(problem),
      work_(layout_.size()) {
  // The solver's error is spread evenly over the scaled unknowns, not over the user's.
  const auto [low, high] = std::ranges::minmax(problem.scales.value);
  tolerance_ = std::clamp(1e-2 * low / high, 1e-9, 3e-3);
}

double Conditioning::norm(const Vector& x) const {
  std::array<double, 1> square{dot(x.size(), x.data(), x.data())};
  layout_.sum(square);
  return std::sqrt(square[0]);
}

// In the user's units, J = (row units) (scaled J) / (column units).
void Conditioning::multiply(const Vector& x, Vector& y, Transpose transpose) {
  const Scales& scales = problem_.scales;
  if (transpose == Transpose::no) {
    convert_units(layout_, scales.value, scales.extra, true, x.data(), work_.data());
    jacobian_.multiply(work_.data(), y.data());
    convert_units(layout_, scales.row, jacobian_.condition_scales(), false, y.data(), y.data());
  } else {
    convert_units(layout_, scales.row, jacobian_.condition_scales(), false, x.data(), work_.data());
    jacobian_.multiply_transposed(work_.data(), y.data());
    convert_units(layout_, scales.value, scales.extra, true, y.data(), y.data());
  }
}

void Conditioning::solve(const Vector& x, Vector& y, Transpose transpose) {
  const Scales& scales = problem_.scales;
  const auto convert = [&](bool rows, const double* from, double* to) {
    convert_units(layout_, rows ? scales.row : scales.value,
                  rows ? jacobian_.condition_scales() : scales.extra, rows, from, to);
  };
  convert(transpose == Transpose::no, x.data(), work_.data());
  singular_ = singular_ || !solver_.solve(work_.data(), y.data(), transpose, tolerance_);
  convert(transpose == Transpose::yes, y.data(), y.data());
}

Conditioning::Vector Conditioning::rough_vector() const {
  Vector x(layout_.size());
  for (std::size_t k = 0, i = 0; i < x.size(); ++k) {
    const std::size_t first = layout_.natural(i);
    const std::size_t count = k < layout_.components() ? layout_.points() : layout_.extras();
    for (std::size_t p = 0; p < count; ++p) x[i++] = scattered(first + p);
  }
  return x;
}

// J^-1 stretches smooth residuals and those of the conditions most, and a random vector has ever
// less of these as the mesh grows. So each component gets a random cubic in its point's number.
Conditioning::Vector Conditioning::smooth_vector() const {
  Vector x = rough_vector();
  const auto all = static_cast<double>(layout_.all_points());
  for (std::size_t k = 0; k < layout_.components(); ++k) {
    const std::array c{scattered(4 * k), scattered(4 * k + 1), scattered(4 * k + 2),
                       scattered(4 * k + 3)};
    for (std::size_t p = 0; p < layout_.points(); ++p) {
      const double t = 2 * static_cast<double>(layout_.first_point() + p) / all - 1;
      double& entry = x[k * layout_.points() + p];
      entry = 0.3 * entry + c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    }
  }
  for (std::size_t i = layout_.extras_start(); i < x.size(); ++i) {
    x[i] = std::copysign(std::sqrt(all), x[i]);
  }
  return x;
}

// Each half step applies the operator or its transpose once, and adds an entry to the bidiagonal
// matrix. `start` is replaced by the first image of itself under both, if there is one.
template <class Operator>
double Conditioning::largest_singular_value(const Operator& apply, Vector& start,
                                            int fewest_steps) {
  constexpr int most_steps = 200;
  Vector current = start;
  Vector previous(start.size());
  Vector next(start.size());
  set_multiple(current.size(), 1 / norm(current), current.data(), current.data());
  std::vector<double> entries;
  std::vector<double> estimates{0, 0};
  for (int step = 1; step <= most_steps; ++step) {
    apply(current, next, step % 2 == 1 ? Transpose::no : Transpose::yes);
    if (step == 2) start = next;
    if (step > 1) add_multiple(next.size(), -entries.back(), previous.data(), next.data());
    entries.push_back(norm(next));
    if (singular_ || !std::isfinite(entries.back())) return HUGE_VAL;
    const bool exhausted = entries.back() <= 1e-10 * entries.front();
    if (step >= fewest_steps - 2 || exhausted) {
      estimates.push_back(bidiagonal_norm(entries));
      const double earlier = estimates[estimates.size() - 3];
      if (exhausted || estimates.back() < 1.005 * earlier) break;
    }
    set_multiple(next.size(), 1 / entries.back(), next.data(), previous.data());
    std::swap(previous, current);
  }
  return estimates.back();
}

double Conditioning::condition_number() {
  // The largest singular values belong to the narrowest intervals, however few those are.
  Vector start = rough_vector();
  const Mesh& mesh = jacobian_.mesh();
  for (std::size_t i = 0; i < layout_.extras_start() && !mesh.is_uniform(); ++i) {
    const int interval = static_cast<int>(i % layout_.points() / mesh.degree);
    start[i] *= std::pow(mesh.intervals * mesh.width(layout_.first_interval() + interval), -4);
  }
  const double largest = largest_singular_value(
      [&](const Vector& x, Vector& y, Transpose t) { multiply(x, y, t); }, start, 10);
  start = smooth_vector();
  const double inverse = largest_singular_value(
      [&](const Vector& x, Vector& y, Transpose t) { solve(x, y, t); }, start, 4);
  weakest_ = std::move(start);
  return largest * inverse;
}

// Hager's ascent: the signs of one row of the inverse show which row has the largest sum for those
// signs, and that row is taken next. Returns the largest row sum met, or `best`.
double Conditioning::climb(Vector& signs, double best) {
  constexpr int most_rows = 5;
  Vector values(signs.size());
  Vector slopes(signs.size());
  double sum = 0;
  for (int taken = 0; taken < most_rows && !singular_; ++taken) {
    for (double& sign : signs) sign = sign < 0 ? -1 : 1;
    solve(signs, values, Transpose::no);
    jacobian_.slopes(values.data(), slopes.data());
    // A slope's row has a 1 for its own equation, which counts whatever the sign there is now.
    for (const int k : jacobian_.groups()[0].members) {
      for (std::size_t i = k * layout_.points(); i < (k + 1) * layout_.points(); ++i) {
        slopes[i] = slopes[i] == 0 ? 0 : std::abs(slopes[i] - signs[i]) + 1;
      }
    }
    const double largest_slope = max_norm(slopes.size(), slopes.data());
    const double largest = std::max(largest_slope, max_norm(values.size(), values.data()));
    Peak peak{largest, layout_.rank()};
    MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_DOUBLE_INT, MPI_MAXLOC, layout_.group());
    if (!std::isfinite(peak.value)) return HUGE_VAL;
    if (peak.value < 1.02 * sum) break;

    const bool is_mine = peak.rank == layout_.rank();
    for (std::size_t i = 0, found = is_mine ? 0 : 1; i < values.size(); ++i) {
      Vector& holder = largest == largest_slope ? slopes : values;
      const bool here = found == 0 && std::abs(holder[i]) == largest;
      values[i] = slopes[i] = 0;
      if (here) holder[i] = static_cast<double>(found = 1);
    }
    jacobian_.slopes_transposed(slopes.data(), signs.data());
    add_multiple(values.size(), 1, signs.data(), values.data());
    solve(values, signs, Transpose::yes);
    std::array<double, 1> total{};
    for (const double entry : signs) total[0] += std::abs(entry);
    layout_.sum(total);
    sum = total[0];
    best = std::max(best, sum);
    if (sum < 1.02 * peak.value && taken > 0) break;
  }
  return singular_ ? HUGE_VAL : best;
}

double Conditioning::stability_constant() {
  Vector signs = weakest_.empty() ? smooth_vector() : weakest_;
  return climb(signs, 0);
}

}  // namespace ddesem
