#include "ddesem/detail/accuracy/adaptation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// Predicts the residual of an interval from the Chebyshev coefficients that degree m leaves out.
template <class Real>
class IntervalProbe {
 public:
  IntervalProbe(const Series<Real>& accurate, const MeshTarget& target, int degree)
      : accurate_(accurate),
        target_(target),
        degree_(degree),
        points_(representation_points<Real>(degree + tail)),
        coefficients_(chebyshev_matrix<Real>(degree + tail)),
        times_(points_.size()),
        values_(points_.size()) {}

  // As a multiple of what is allowed.
  double excess(double start, double width) {
    for (std::size_t a = 0; a < points_.size(); ++a) times_[a] = start + width * points_[a];
    places_.assign(accurate_.mesh(), times_);
    // The slope of T_(m+1) less its interpolant peaks at (m + 1) times this, on [-1, 1].
    const double peak =
        target_.nodes == NodeFamily::legendre ? std::sqrt(math::pi<double> * degree_) : 3;
    double worst = 0;
    for (int k = 0; k < accurate_.components(); ++k) {
      accurate_.values(k, places_, values_.data());
      double left_out = 0;
      for (int order = degree_ + 1; order <= degree_ + tail; ++order) {
        Real c = 0;
        for (int a = 1; a < points_.size(); ++a) {
          c += coefficients_(order, a) * (values_[a] - values_[0]);
        }
        left_out += std::abs(static_cast<double>(c));
      }
      const double gain = target_.algebraic[k] ? 3 : (degree_ + 1) * peak * 2 / width;
      worst = std::max(worst, gain * left_out / target_.allowed[k]);
    }
    return worst;
  }

  // About the widest interval from `start` that meets the target; 0 if none is found.
  double widest(double start, double guess) {
    double passes = 0;
    double fails = HUGE_VAL;
    double width = std::min(guess, 1 - start);
    for (int attempt = 0; attempt < 30 && width > 1e-9; ++attempt) {
      const double ratio = excess(start, width);
      (ratio <= 1 ? passes : fails) = width;
      if (passes == 1 - start || fails < 1.02 * passes || (ratio <= 1 && ratio > 0.6)) break;
      width *= std::clamp(std::pow(ratio / 0.8, -1.0 / degree_), 0.3, 2.0);
      if (passes > 0 && fails < HUGE_VAL) {
        width = std::clamp(width, 0.8 * passes + 0.2 * fails, 0.2 * passes + 0.8 * fails);
      }
      width = std::min(width, 1 - start);
    }
    return passes;
  }

 private:
  static constexpr int tail = 3;
  const Series<Real>& accurate_;
  const MeshTarget& target_;
  int degree_;
  const std::vector<Real>& points_;
  const SmallMatrix<Real>& coefficients_;
  Buffer<Real> times_, values_;
  Places<Real> places_;
};

// Takes the widest interval that will do, again and again.
template <class Real>
std::optional<Mesh> march(IntervalProbe<Real> probe, int degree, std::size_t most_points) {
  std::vector<double> t{0};
  for (double width = 0.25; t.back() < 1;) {
    if (t.size() * degree > most_points) return std::nullopt;
    width = probe.widest(t.back(), width);
    if (width == 0) return std::nullopt;
    t.push_back(width == 1 - t.back() ? 1 : t.back() + width);
  }
  // A sliver at the end would raise the rounding floor, so the last two intervals share alike.
  const std::size_t last = t.size() - 1;
  for (double share = 0.5; last >= 2 && share > 0.02; share /= 2) {
    const double width = share * (1 - t[last - 2]);
    if (width > 1 - t[last - 1] && probe.excess(1 - width, width) <= 1) t[last - 1] = 1 - width;
  }
  return Mesh::with_breakpoints(std::move(t), degree);
}

}  // namespace

std::vector<double> demands(const Mesh& mesh, std::span<const double> residuals,
                            double most_coarsening) {
  std::vector<double> result(residuals.size());
  for (std::size_t j = 0; j < result.size(); ++j) {
    result[j] = std::max(std::pow(residuals[j], 1.0 / mesh.degree), 1 / most_coarsening);
  }
  const double total = std::accumulate(result.begin(), result.end(), 0.0);
  for (int j = 0; j < mesh.intervals; ++j) {
    result[j] = std::max(result[j], 0.15 * total * mesh.width(j));
  }
  return result;
}

Mesh equidistribute(const Mesh& mesh, std::span<const double> demands, int intervals, int degree) {
  const double share = std::accumulate(demands.begin(), demands.end(), 0.0) / intervals;
  std::vector<double> breakpoints(intervals + 1, 1.0);
  double passed = 0;
  for (int i = 0, j = 0; i < intervals; ++i) {
    while (j + 1 < mesh.intervals && passed + demands[j] <= i * share) passed += demands[j++];
    breakpoints[i] = mesh.breakpoint(j) + (i * share - passed) / demands[j] * mesh.width(j);
  }
  return Mesh::with_breakpoints(std::move(breakpoints), degree);
}

Mesh bisect(const Mesh& mesh, const std::vector<bool>& marked) {
  std::vector<double> breakpoints{0};
  for (int j = 0; j < mesh.intervals; ++j) {
    if (marked[j]) breakpoints.push_back(mesh.breakpoint(j) + mesh.width(j) / 2);
    breakpoints.push_back(mesh.breakpoint(j + 1));
  }
  return Mesh::with_breakpoints(std::move(breakpoints), mesh.degree);
}

template <class Real>
std::optional<Mesh> fit_mesh(const Series<Real>& accurate, const MeshTarget& target,
                             std::size_t most_points) {
  constexpr int lowest_degree = 4;
  std::optional<Mesh> best;
  for (int degree = target.highest_degree; degree >= lowest_degree;) {
    std::optional<Mesh> mesh =
        march(IntervalProbe<Real>(accurate, target, degree), degree, most_points);
    const std::size_t fewest_intervals = mesh ? mesh->intervals : most_points / degree + 1;
    if (mesh) {
      most_points = mesh->points() - 1;
      best = std::move(mesh);
    }
    // A lower degree needs at least as many intervals.
    degree = std::min(degree - 1 - degree / 24, static_cast<int>(most_points / fewest_intervals));
  }
  return best;
}

template std::optional<Mesh> fit_mesh(const Series<double>&, const MeshTarget&, std::size_t);
template std::optional<Mesh> fit_mesh(const Series<Quad>&, const MeshTarget&, std::size_t);

}  // namespace ddesem
