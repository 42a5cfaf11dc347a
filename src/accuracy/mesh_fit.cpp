// The mesh with few points on which collocation of a known orbit would meet a target.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// So many Chebyshev coefficients beyond the degree predict the residual. Each is about half the one
// before on the intervals that are chosen.
constexpr int tail_length = 6;

// The residual of collocation is about the error of interpolating the slope at the nodes.
template <class Real>
struct TailTables {
  SmallMatrix<Real> tail;      // Values, of degree m + tail_length, to the coefficients beyond m.
  SmallMatrix<double> errors;  // Those to that error at m + 2 points of [0, 1].

  TailTables(NodeFamily family, int m) : tail(tail_length, m + tail_length + 1) {
    const std::vector<double>& at = nodes<double>(family, m);
    const std::vector<double>& checks = representation_points<double>(m + 1);
    const SmallMatrix<double> interpolation = lagrange_matrix<double>(at, checks);
    const SmallMatrix<Real>& coefficients = chebyshev_matrix<Real>(m + tail_length);
    errors = SmallMatrix<double>(m + 2, tail_length);
    for (int c = 0; c < tail_length; ++c) {
      const int order = m + 1 + c;
      for (int a = 0; a < tail.columns(); ++a) tail(c, a) = coefficients(order, a);
      for (int i = 0; i < m + 2; ++i) errors(i, c) = chebyshev_slope(order, checks[i]);
      for (int a = 0; a < m; ++a) {
        const double slope = chebyshev_slope(order, at[a]);
        for (int i = 0; i < m + 2; ++i) errors(i, c) -= interpolation(i, a) * slope;
      }
    }
  }

  // The derivative of T_order(2x - 1), which is 2 order U_(order - 1).
  static double chebyshev_slope(int order, double x) {
    double before = 0;
    double u = 1;
    for (int k = 1; k < order; ++k) before = std::exchange(u, (4 * x - 2) * u - before);
    return 2 * order * u;
  }

  static const TailTables& of(NodeFamily family, int degree) {
    static std::map<std::pair<NodeFamily, int>, TailTables> known;
    return known.try_emplace({family, degree}, family, degree).first->second;
  }
};

// Predicts the residual of an interval from the Chebyshev coefficients that degree m leaves out.
template <class Real>
class IntervalProbe {
 public:
  IntervalProbe(const Series<Real>& accurate, const MeshTarget& target, int degree)
      : accurate_(accurate),
        target_(target),
        degree_(degree),
        points_(representation_points<Real>(degree + tail_length)),
        tables_(TailTables<Real>::of(target.nodes, degree)),
        times_(points_.size()),
        values_(points_.size()),
        errors_(degree + 2 + pack_slack) {}

  // As a multiple of what is allowed.
  double excess(double start, double width) {
    for (std::size_t a = 0; a < points_.size(); ++a) times_[a] = start + width * points_[a];
    places_.assign(accurate_.mesh(), times_);
    double worst = 0;
    for (int k = 0; k < accurate_.components(); ++k) {
      worst = std::max(worst, error(k, width) / target_.allowed[k]);
    }
    return worst;
  }

  struct Width {
    double width = 0;  // 0 if none is found.
    double excess = 0;
  };

  // About the widest interval from `start` that meets the target.
  Width widest(double start, double guess) {
    constexpr double aim = 0.8;
    constexpr double near_enough = 0.6;
    Width passes;
    Width last;
    double fails = HUGE_VAL;
    double width = std::min(guess, 1 - start);
    for (int attempt = 0; attempt < 30 && width > 1e-9; ++attempt) {
      const double ratio = excess(start, width);
      if (ratio <= 1) {
        passes = {width, ratio};
      } else {
        fails = width;
      }
      if (passes.width == 1 - start || fails < 1.02 * passes.width ||
          (ratio <= 1 && ratio > near_enough)) {
        break;
      }
      const double order = observed_order(last, {width, ratio});
      last = {width, ratio};
      width *= std::clamp(std::pow(ratio / aim, -1 / order), 0.3, 2.0);
      if (passes.width > 0 && fails < HUGE_VAL) {
        width = std::clamp(width, std::lerp(passes.width, fails, 0.1),
                           std::lerp(passes.width, fails, 0.9));
      }
      width = std::min(width, 1 - start);
    }
    return passes;
  }

  // Residuals go as this power of the width. It is m for narrow intervals, and less for wide ones.
  double usual_order() const { return 0.8 * degree_; }

 private:
  double observed_order(const Width& a, const Width& b) const {
    const double order = std::log(b.excess / a.excess) / std::log(b.width / a.width);
    return order > 0 ? std::clamp(order, usual_order() / 3, 2 * usual_order()) : usual_order();
  }

  double error(int k, double width) {
    accurate_.values(k, places_, values_.data());
    const Real first = values_[0];
    for (Real& value : values_) value -= first;
    std::array<Real, tail_length + pack_slack> precise{};
    tables_.tail.apply(values_.data(), 0, precise.data(), 1);
    std::array<double, tail_length> tail{};
    for (int c = 0; c < tail_length; ++c) tail[c] = static_cast<double>(precise[c]);
    // The later coefficients weigh most, so their rounding errors would outweigh the first two,
    // which hold the even and the odd part of the error.
    const double rounding = static_cast<double>(
        math::epsilon<Real> * (math::abs(first) + math::abs(values_[values_.size() / 2])));
    for (int c = 2; c < tail_length; ++c) tail[c] = std::abs(tail[c]) > rounding ? tail[c] : 0;
    // The error of interpolating a value is up to thrice what is left out.
    if (target_.algebraic[k]) return 3 * sum_norm(tail.size(), tail.data());
    tables_.errors.apply(tail.data(), 0, errors_.data(), 1);
    return max_norm(degree_ + 2, errors_.data()) / width;
  }

  const Series<Real>& accurate_;
  const MeshTarget& target_;
  int degree_;
  const std::vector<Real>& points_;
  const TailTables<Real>& tables_;
  Buffer<Real> times_, values_;
  Buffer<double> errors_;
  Places<Real> places_;
};

struct March {
  Mesh mesh;
  double points = 0;  // Those of the mesh, less the share of the last interval that is to spare.
};

// Takes the widest interval that will do, again and again.
template <class Real>
std::optional<March> march(IntervalProbe<Real> probe, int degree, double most_points) {
  std::vector<double> t{0};
  double used = 1;
  for (double width = 0.25; t.back() < 1;) {
    if ((static_cast<double>(t.size()) - 1) * degree > most_points) return std::nullopt;
    const auto found = probe.widest(t.back(), width);
    if (found.width == 0) return std::nullopt;
    used = std::min(std::pow(found.excess, 1 / probe.usual_order()), found.width / width);
    width = found.width;
    t.push_back(width == 1 - t.back() ? 1 : t.back() + width);
  }
  const double points = (static_cast<double>(t.size()) - 2 + used) * degree;
  return March{Mesh::with_breakpoints(std::move(t), degree), points};
}

// A sliver at the end would raise the rounding floor, so the last two intervals share alike.
template <class Real>
void widen_last_interval(IntervalProbe<Real> probe, std::vector<double>& t) {
  const std::size_t last = t.size() - 1;
  for (double share = 0.5; last >= 2 && share > 0.02; share /= 2) {
    const double width = share * (1 - t[last - 2]);
    if (width > 1 - t[last - 1] && probe.excess(1 - width, width) <= 1) t[last - 1] = 1 - width;
  }
}

}  // namespace

// The points that an orbit needs change slowly with the degree, and have one minimum. So each march
// tells which degree would just fill a number of intervals, and the search ends once they rise.
template <class Real>
std::optional<Mesh> fit_mesh(const Series<Real>& accurate, const MeshTarget& target,
                             std::size_t most_points) {
  constexpr int lowest_degree = 4;
  constexpr double clear_rise = 1.06;
  constexpr double more_intervals = 1.25;  // From one try to the next, and at least one.
  std::optional<Mesh> best;
  std::set<int> tried;
  int intervals = 0;  // That the degree is meant to fill.
  for (int degree = target.highest_degree; degree >= lowest_degree;) {
    tried.insert(degree);
    const double limit = clear_rise * static_cast<double>(most_points);
    const std::optional<March> found =
        march(IntervalProbe<Real>(accurate, target, degree), degree, limit);
    if (!found || found->points > limit) {
      if (best) break;
      degree = static_cast<int>(*tried.begin() / more_intervals);
      continue;
    }
    if (found->mesh.points() <= most_points) {
      best = found->mesh;
      most_points = best->points() - 1;
    }
    if (intervals == 0) intervals = found->mesh.intervals;
    for (;; intervals = std::max(intervals + 1, static_cast<int>(more_intervals * intervals))) {
      degree = std::min(static_cast<int>(std::ceil(found->points / intervals)),
                        static_cast<int>(most_points / intervals));
      if (degree <= target.highest_degree && !tried.contains(degree)) break;
    }
  }
  if (best) {
    widen_last_interval(IntervalProbe<Real>(accurate, target, best->degree), best->breakpoints);
  }
  return best;
}

template std::optional<Mesh> fit_mesh(const Series<double>&, const MeshTarget&, std::size_t);
template std::optional<Mesh> fit_mesh(const Series<Quad>&, const MeshTarget&, std::size_t);

}  // namespace ddesem
