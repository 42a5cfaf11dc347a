#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// A number in [-1, 1) that depends on the index alone, and so not on the number of ranks.
double scattered(std::uint64_t index) {
  index = (index + 1) * 0x9e3779b97f4a7c15U;
  index = (index ^ (index >> 31)) * 0xbf58476d1ce4e5b9U;
  return static_cast<double>(static_cast<std::int64_t>(index ^ (index >> 29))) * 0x1p-63;
}

// The largest singular value of the bidiagonal matrix with these entries, taken in turn from the
// diagonal and beside it: the root of the largest eigenvalue of B B^T.
double bidiagonal_norm(std::vector<double> entries) {
  const double unit = max_norm(entries.size(), entries.data());
  if (unit == 0) return 0;
  for (double& entry : entries) entry /= unit;
  const std::size_t rows = (entries.size() + 1) / 2;
  entries.resize(2 * rows + 1);
  std::vector<double> diagonal(rows);
  std::vector<double> beside(rows);
  for (std::size_t i = 0; i < rows; ++i) {
    diagonal[i] = entries[2 * i] * entries[2 * i] + entries[2 * i + 1] * entries[2 * i + 1];
    beside[i] = entries[2 * i + 1] * entries[2 * i + 2];
  }
  lapack::tridiagonal_eigenvalues(static_cast<int>(rows), diagonal.data(), beside.data());
  return unit * std::sqrt(diagonal.back());
}

double euclidean_norm(const Layout& layout, const std::vector<double>& x) {
  const double square = layout.sum(dot(x.size(), x.data(), x.data()));
  return std::sqrt(square);
}

std::vector<double> rough_vector(const Layout& layout) {
  std::vector<double> x(layout.size());
  for (std::size_t k = 0, i = 0; i < x.size(); ++k) {
    const std::size_t first = layout.natural(i);
    const std::size_t count = k < layout.components() ? layout.points() : layout.extras();
    for (std::size_t p = 0; p < count; ++p) x[i++] = scattered(first + p);
  }
  return x;
}

// J^-1 stretches smooth residuals and those of the conditions most, and a random vector has ever
// less of these as the mesh grows. So each component gets a random cubic in its point's number.
std::vector<double> smooth_vector(const Layout& layout) {
  std::vector<double> x = rough_vector(layout);
  const auto all = static_cast<double>(layout.all_points());
  for (std::size_t k = 0; k < layout.components(); ++k) {
    const std::array c{scattered(4 * k), scattered(4 * k + 1), scattered(4 * k + 2),
                       scattered(4 * k + 3)};
    for (std::size_t p = 0; p < layout.points(); ++p) {
      const double t = 2 * static_cast<double>(layout.first_point() + p) / all - 1;
      double& entry = x[k * layout.points() + p];
      entry = 0.3 * entry + c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    }
  }
  for (std::size_t i = layout.extras_start(); i < x.size(); ++i) {
    x[i] = std::copysign(std::sqrt(all), x[i]);
  }
  return x;
}

// Each half step applies the operator or its transpose once, and adds an entry to the bidiagonal
// matrix. `start` is replaced by the first image of itself under both, if there is one.
template <class Operator>
double largest_singular_value(const Layout& layout, const Operator& apply,
                              std::vector<double>& start, int fewest_steps) {
  constexpr int most_steps = 200;
  std::vector<double> current = start;
  std::vector<double> previous(start.size());
  std::vector<double> next(start.size());
  set_multiple(current.size(), 1 / euclidean_norm(layout, current), current.data(), current.data());
  std::vector<double> entries;
  std::vector<double> estimates{0, 0};
  for (int step = 1; step <= most_steps; ++step) {
    apply(current, next, step % 2 == 1 ? Transpose::no : Transpose::yes);
    if (step == 2) start = next;
    if (step > 1) add_multiple(next.size(), -entries.back(), previous.data(), next.data());
    entries.push_back(euclidean_norm(layout, next));
    if (!std::isfinite(entries.back())) return HUGE_VAL;
    const bool exhausted = entries.back() <= 1e-10 * entries.front();
    if (step >= fewest_steps - 2 || exhausted) {
      estimates.push_back(bidiagonal_norm(entries));
      const double earlier = estimates[estimates.size() - 3];
      if (exhausted || estimates.back() < 1.003 * earlier) break;
    }
    set_multiple(next.size(), 1 / entries.back(), next.data(), previous.data());
    std::swap(previous, current);
  }
  return estimates.back();
}

}  // namespace

ConditionNumber condition_number(UnscaledJacobian& jacobian) {
  const Layout& layout = jacobian.layout();
  // The largest singular values belong to the narrowest intervals, however few those are.
  std::vector<double> start = rough_vector(layout);
  const Mesh& mesh = jacobian.scaled().mesh();
  for (std::size_t i = 0; i < layout.extras_start() && !mesh.is_uniform(); i += mesh.degree) {
    const int interval = static_cast<int>(i % layout.points() / mesh.degree);
    const double width = mesh.intervals * mesh.width(layout.first_interval() + interval);
    set_multiple(mesh.degree, std::pow(width, -4), &start[i], &start[i]);
  }
  const double largest = largest_singular_value(
      layout, [&](const auto& x, auto& y, Transpose t) { jacobian.multiply(x, y, t); }, start, 12);
  start = smooth_vector(layout);
  const double inverse = largest_singular_value(
      layout, [&](const auto& x, auto& y, Transpose t) { jacobian.solve(x, y, t); }, start, 4);
  return {jacobian.is_singular() ? HUGE_VAL : largest * inverse, std::move(start)};
}

}  // namespace ddesem
