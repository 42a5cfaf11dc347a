#include "ddesem/detail/accuracy/kink_mesh.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/polynomial/basis.hpp"

namespace ddesem {
namespace {

// A zoom samples G on a grid and goes on to the stencil with the largest difference, which is a
// quarter as wide. That divides the difference by 4^6 where G is smooth, and by 4^k at a jump of
// its kth derivative. Up to k = 4 that counts as a kink.
constexpr int difference_order = 6;
constexpr int zoom_cells = 4 * difference_order;
constexpr double smooth_decay = 600;
// Times, in periods, cannot be told apart much below the first. The rounding errors of the slopes
// on an interval as narrow as the second exceed any residual that is worth asking for.
constexpr double narrowest_window = 1e-14;
constexpr double narrowest_interval = 1e-9;

struct Window {
  double start = 0;
  double end = 0;
  double difference = 0;

  double width() const { return end - start; }
  double middle() const { return start + width() / 2; }
};

// In units of the allowed residual. A breakpoint at the start of such a window leaves less than
// half.
bool is_located(const Window& kink) {
  constexpr double small_difference = 0.12;
  return kink.difference < small_difference;
}

// G along an orbit, with time in periods and each component in its own unit.
class RightHandSide {
 public:
  RightHandSide(const Model& model, const Orbit& orbit, std::span<const double> units)
      : units_(units), grid_(zoom_cells + 1) {
    functional_.assign(model, orbit, window_degree(orbit.profile.mesh.degree));
    for (int i = 0; i <= zoom_cells; ++i) grid_[i] = 1.0 * i / zoom_cells;
  }

  // At these points of the window, for one component after the other.
  std::span<double> sample(const Window& window, std::span<const double> points) {
    times_.resize(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      times_[i] = (window.start + window.width() * points[i]) * functional_.period();
    }
    g_.resize(points.size() * units_.size());
    functional_.evaluate(times_, Equations::all, g_);
    for (std::size_t k = 0, i = 0; k < units_.size(); ++k) {
      for (std::size_t a = 0; a < points.size(); ++a) g_[i++] /= units_[k];
    }
    return g_;
  }

  Window roughest_quarter(const Window& window) {
    const std::span<double> all = sample(window, grid_);
    double largest = 0;
    int first = 0;
    for (std::size_t k = 0; k < units_.size(); ++k) {
      const std::span<double> g = all.subspan(k * grid_.size(), grid_.size());
      for (int order = 1; order <= difference_order; ++order) {
        for (int i = 0; i + order <= zoom_cells; ++i) g[i] = g[i + 1] - g[i];
      }
      for (int i = 0; i + difference_order <= zoom_cells; ++i) {
        if (!(std::abs(g[i]) > largest)) continue;
        largest = std::abs(g[i]);
        first = i;
      }
    }
    return {window.start + window.width() * grid_[first],
            window.start + window.width() * grid_[first + difference_order], largest};
  }

  // Zooms in for as long as a kink shows and its difference is not `negligible`. None if G is
  // smooth.
  template <class Negligible>
  std::optional<Window> kink_in(const Window& interval, const Negligible& negligible) {
    std::optional<Window> kink;
    for (Window window = roughest_quarter(interval); window.width() > narrowest_window;) {
      const Window part = roughest_quarter(window);
      if (!(smooth_decay * part.difference > window.difference)) break;
      kink = window = part;
      if (negligible(window)) break;
    }
    return kink;
  }

 private:
  Functional<double> functional_;
  std::span<const double> units_;
  std::vector<double> grid_;
  Buffer<double> times_, g_;
};

class KinkSplitter {
 public:
  KinkSplitter(const Model& model, const Orbit& orbit, const SplitTarget& target, int degree)
      : g_(model, orbit, target.allowed),
        orbit_mesh_(orbit.profile.mesh),
        target_(target),
        degree_(degree),
        points_(nodes<double>(target.nodes, degree)) {
    const std::vector<double>& checks = representation_points<double>(degree + 1);
    interpolation_ = lagrange_matrix<double>(points_, checks);
    points_.insert(points_.end(), checks.begin(), checks.end());
  }

  Mesh split(const Mesh& mesh, const std::vector<bool>& marked) {
    moves_ = 2 * mesh.intervals;
    for (int j = mesh.intervals - 1; j >= 0; --j) {
      const State state = marked.empty() ? State::to_check
                          : marked[j]    ? State::to_cut
                                         : State::done;
      ahead_.push_back({mesh.breakpoint(j + 1), state});
    }
    while (!ahead_.empty()) {
      const Window interval{passed_.back(), ahead_.back().end};
      const State state = std::exchange(ahead_.back().state, State::to_check);
      const bool may_cut = state != State::done && interval.width() > narrowest_interval &&
                           std::ssize(passed_) + std::ssize(ahead_) <= target_.most_intervals;
      if (may_cut && (state == State::to_cut || excess(interval) > 1)) {
        cut(interval);
      } else {
        passed_.push_back(interval.end);
        ahead_.pop_back();
      }
    }
    return Mesh::with_breakpoints(std::move(passed_), degree_);
  }

 private:
  // A kink within this share of an interval from its end takes over that breakpoint if it can,
  // since slivers raise the rounding floor.
  static constexpr double sliver = 0.1;

  enum class State { to_cut, to_check, done };
  struct Ahead {
    double end = 0;
    State state = State::done;
  };

  // The residual of collocation is about the error of interpolating G at the nodes.
  double excess(const Window& interval) {
    const std::span<const double> all = g_.sample(interval, points_);
    double largest = 0;
    interpolated_.resize(interpolation_.rows() + pack_slack);
    for (std::size_t k = 0; k < target_.allowed.size(); ++k) {
      const double* g = &all[k * points_.size()];
      interpolation_.apply(g, 0, interpolated_.data(), 1);
      const double share = least_share(k, interval);
      for (int i = 0; i < interpolation_.rows(); ++i) {
        largest = std::max(largest, std::abs(interpolated_[i] - g[degree_ + i]) / share);
      }
    }
    return largest;
  }

  double least_share(std::size_t k, const Window& interval) const {
    if (target_.shares.empty()) return 1;
    const std::array times{interval.start, std::nextafter(interval.end, 0.0)};
    std::array<int, 2> ends{};
    std::array<double, 2> local{};
    locate(orbit_mesh_, times.size(), times.data(), ends.data(), local.data(), nullptr);
    const double* shares = &target_.shares[k * orbit_mesh_.intervals];
    return *std::min_element(shares + ends[0], shares + std::max(ends[0], ends[1]) + 1);
  }

  // Growing by a sliver does not double a residual, unless it takes in another kink.
  bool may_grow(const Window& interval, const Window& grown) {
    return excess(grown) <= std::max(1.0, 2 * excess(interval));
  }

  void cut(const Window& interval) {
    const std::optional<Window> kink = g_.kink_in(interval, is_located);
    const double t = kink && kink->start > interval.start ? kink->start : interval.middle();
    const double before = t - interval.start;
    const double after = interval.end - t;
    if (moves_ > 0 && before < sliver * interval.width() && passed_.size() > 1) {
      const double start = passed_[passed_.size() - 2];
      if (may_grow({start, interval.start}, {start, t})) {
        passed_.back() = t;
        --moves_;
        return;
      }
    }
    if (moves_ > 0 && after < sliver * interval.width() && ahead_.size() > 1) {
      const double end = ahead_[ahead_.size() - 2].end;
      if (may_grow({interval.end, end}, {t, end})) {
        ahead_.back().end = t;
        --moves_;
        return;
      }
    }
    ahead_.push_back(
        {std::min(before, after) < narrowest_interval ? interval.middle() : t, State::to_check});
    ++moves_;
  }

  RightHandSide g_;
  const Mesh& orbit_mesh_;
  const SplitTarget& target_;
  int degree_;
  std::vector<double> points_;  // The nodes, then the points at which interpolation is checked.
  SmallMatrix<double> interpolation_;
  Buffer<double> interpolated_;
  std::vector<double> passed_{0};  // The breakpoints so far.
  std::vector<Ahead> ahead_;       // The intervals that are left, the next one last.
  int moves_ = 0;  // That are left; each breakpoint brings one or two, which bounds the work.
};

}  // namespace

bool has_kinks(const Model& model, const Orbit& orbit, const Scales& scales,
               std::span<const double> units, std::span<const double> residuals) {
  constexpr std::size_t suspects = 3;
  // Nothing smooth that the mesh comes near to resolving looks like a kink on this share of an
  // interval.
  constexpr double telling_share = 1e-3;
  // Relative to the terms of G, differences below this may be rounding errors.
  constexpr double rounding = 1e4 * math::epsilon<double>;
  const Mesh& mesh = orbit.profile.mesh;
  std::vector<int> worst(mesh.intervals);
  std::iota(worst.begin(), worst.end(), 0);
  const auto end = worst.begin() + std::min(suspects, worst.size());
  std::ranges::partial_sort(worst, end, [&](int a, int b) { return residuals[a] > residuals[b]; });
  double noise = 0;
  for (std::size_t k = 0; k < units.size(); ++k) {
    noise = std::max(noise, rounding * scales.terms[k] / units[k]);
  }
  // The orbit's slope jumps by up to twice the residual at a breakpoint, and DG passes that on.
  const double own_kinks = 2 * residuals[worst.front()] * scales.stiffness;
  const auto is_noise = [&](const Window& window) {
    return window.difference < noise + own_kinks * window.width();
  };
  RightHandSide g(model, orbit, units);
  return std::any_of(worst.begin(), end, [&](int j) {
    const double telling = telling_share * mesh.width(j);
    const std::optional<Window> kink = g.kink_in(
        {mesh.breakpoint(j), mesh.breakpoint(j + 1)},
        [&](const Window& window) { return is_noise(window) || window.width() < telling; });
    return kink && kink->width() < telling && !is_noise(*kink);
  });
}

Mesh split_at_kinks(const Model& model, const Orbit& orbit, const Mesh& mesh,
                    const std::vector<bool>& marked, const SplitTarget& target) {
  return KinkSplitter(model, orbit, target, mesh.degree).split(mesh, marked);
}

Mesh before_kinks(const Model& model, const Orbit& orbit, std::span<const double> allowed) {
  constexpr double reach = 0.02;  // As a share of the narrower interval.
  RightHandSide g(model, orbit, allowed);
  Mesh mesh = orbit.profile.mesh;
  for (std::size_t j = 1; j + 1 < mesh.breakpoints.size(); ++j) {
    double& t = mesh.breakpoints[j];
    const double margin =
        reach * std::min(t - mesh.breakpoints[j - 1], mesh.breakpoints[j + 1] - t);
    const Window around{t - margin, t + margin};
    if (is_located(g.roughest_quarter(around))) continue;
    const std::optional<Window> kink = g.kink_in(around, is_located);
    // The kink lies in the middle half of its window.
    if (kink && t > kink->start + kink->width() / 4) t = kink->start;
  }
  return mesh;
}

Mesh skeleton_of(const Mesh& mesh, int degree) {
  constexpr int thinning = 6;
  constexpr int fewest_intervals = 4;
  return mesh.similar(std::max(mesh.intervals / thinning, fewest_intervals), degree);
}

}  // namespace ddesem
