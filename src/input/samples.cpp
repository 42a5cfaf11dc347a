#include "samples.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

constexpr std::size_t fewest_samples = 4;
constexpr int sampled_degree = 4;
constexpr std::size_t most_sampled_intervals = 500;

double spread(const std::vector<double>& values) {
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return *high - *low;
}

// The value and slope at `t` of the cubic through the four samples from `first` on.
std::array<double, 2> cubic_at(const std::vector<double>& times, const std::vector<double>& values,
                               std::size_t first, double t) {
  std::array<double, 4> differences{};
  std::copy_n(&values[first], 4, differences.begin());
  for (std::size_t order = 1; order < 4; ++order) {
    for (std::size_t i = 3; i >= order; --i) {
      differences[i] =
          (differences[i] - differences[i - 1]) / (times[first + i] - times[first + i - order]);
    }
  }
  double value = 0;
  double slope = 0;
  for (std::size_t i = 4; i-- > 0;) {
    slope = slope * (t - times[first + i]) + value;
    value = value * (t - times[first + i]) + differences[i];
  }
  return {value, slope};
}

// How well the end of the table runs into its start.
class Seam {
 public:
  explicit Seam(const Samples& samples) : samples_(samples), last_(samples.times.size() - 1) {
    const std::vector<double>& t = samples.times;
    for (std::size_t i = 0; i < last_; ++i)
      longest_step_ = std::max(longest_step_, t[i + 1] - t[i]);
    end_step_ = (t[1] - t[0] + t[last_] - t[last_ - 1]) / 2;
    for (const std::vector<double>& y : samples.components) spreads_.push_back(spread(y));
  }

  // The time from the last sample to the end of the period.
  double gap() const {
    const double mean_step =
        (samples_.times[last_] - samples_.times[0]) / static_cast<double>(last_);
    // Equal values a step apart occur on both sides of an extremum, where the slopes differ.
    if (largest_jump() < 1e-9 && mismatch(0) <= 3 * mismatch(end_step_)) return 0;
    if (longest_step_ < 1.02 * mean_step) return mismatch(mean_step) < mismatch(0) ? mean_step : 0;
    double best = 0;
    double step = longest_step_ / 25;
    for (int round = 0; round < 5; ++round, step /= 25) {
      const double from = std::max(0.0, best - 25 * step);
      for (int i = 0; i <= 50; ++i) {
        if (mismatch(from + i * step) < mismatch(best)) best = from + i * step;
      }
    }
    return best < 0.05 * end_step_ ? 0 : best;
  }

  // Between the last sample and the first, as a fraction of the component's spread.
  double largest_jump() const { return largest_change(last_, 0); }

  double largest_step_change() const {
    double largest = 0;
    for (std::size_t i = 0; i < last_; ++i) largest = std::max(largest, largest_change(i, i + 1));
    return largest;
  }

 private:
  double largest_change(std::size_t from, std::size_t to) const {
    double largest = 0;
    for (std::size_t k = 0; k < spreads_.size(); ++k) {
      const std::vector<double>& y = samples_.components[k];
      // A component that is constant but for rounding says nothing.
      if (spreads_[k] <= 1e-9 * std::abs(y[0])) continue;
      largest = std::max(largest, std::abs(y[to] - y[from]) / spreads_[k]);
    }
    return largest;
  }

  // Both ends are extended to the middle of the gap, and their values and slopes compared.
  double mismatch(double gap) const {
    const std::vector<double>& t = samples_.times;
    double sum = 0;
    for (std::size_t k = 0; k < spreads_.size(); ++k) {
      const std::vector<double>& y = samples_.components[k];
      if (spreads_[k] <= 1e-9 * std::abs(y[0])) continue;
      const auto end = cubic_at(t, y, last_ - 3, t[last_] + gap / 2);
      const auto start = cubic_at(t, y, 0, t[0] - gap / 2);
      sum += std::hypot(end[0] - start[0], (end[1] - start[1]) * end_step_ / 4) / spreads_[k];
    }
    return sum;
  }

  const Samples& samples_;
  std::size_t last_;
  double longest_step_ = 0;
  double end_step_ = 0;
  std::vector<double> spreads_;
};

// Leaves the samples of [0, 1) with time in periods, and no more of them than the mesh can use.
void keep_one_period(Samples& samples, double period) {
  const std::size_t stride =
      1 + samples.times.size() / (8 * most_sampled_intervals * sampled_degree);
  const double origin = samples.times.front();
  constexpr double least_step = 1e-10;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < samples.times.size(); i += stride) {
    const double t = (samples.times[i] - origin) / period;
    if (t > 1 - least_step || (kept > 0 && t < samples.times[kept - 1] + least_step)) continue;
    samples.times[kept] = t;
    for (std::vector<double>& y : samples.components) y[kept] = y[i];
    ++kept;
  }
  samples.times.resize(kept);
  for (std::vector<double>& y : samples.components) y.resize(kept);
}

// The cubic spline of period 1 through values at knots 0 = t_0 < ... < t_n = 1.
class PeriodicSpline {
 public:
  PeriodicSpline(const std::vector<double>& knots, std::vector<double> values)
      : knots_(knots), values_(std::move(values)), curvatures_(values_.size()) {
    const std::size_t n = values_.size();
    // Each diagonal entry is twice the rest of its row, so a sweep at least halves the error.
    for (int sweep = 0; sweep < 53; ++sweep) {
      for (std::size_t i = 0; i < n; ++i) {
        const std::size_t before = (i == 0 ? n : i) - 1;
        const double bend = 6 * (chord(i) - chord(before));
        curvatures_[i] =
            (bend - step(before) * curvatures_[before] - step(i) * curvatures_[next(i)]) /
            (2 * (step(before) + step(i)));
      }
    }
  }

  double operator()(double t) const {
    const std::size_t i =
        std::upper_bound(knots_.begin() + 1, knots_.end() - 1, t) - knots_.begin() - 1;
    const double b = (t - knots_[i]) / step(i);
    const double a = 1 - b;
    const double bend = (1 + a) * curvatures_[i] + (1 + b) * curvatures_[next(i)];
    return a * values_[i] + b * values_[next(i)] - a * b * step(i) * step(i) * bend / 6;
  }

 private:
  std::size_t next(std::size_t i) const { return i + 1 == values_.size() ? 0 : i + 1; }
  double step(std::size_t i) const { return knots_[i + 1] - knots_[i]; }
  double chord(std::size_t i) const { return (values_[next(i)] - values_[i]) / step(i); }

  const std::vector<double>& knots_;
  std::vector<double> values_;
  std::vector<double> curvatures_;
};

// Each interval spans equally many samples: as many as the degree, within the bounds on L.
Mesh mesh_following(const std::vector<double>& knots) {
  const std::size_t steps = knots.size() - 1;
  const std::size_t intervals =
      std::clamp(steps / sampled_degree, std::min<std::size_t>(steps, 20), most_sampled_intervals);
  std::vector<double> breakpoints;
  for (std::size_t i = 0; i < intervals; ++i) {
    const std::size_t knot = i * steps / intervals;
    const double part = static_cast<double>(i * steps % intervals) / static_cast<double>(intervals);
    breakpoints.push_back(std::lerp(knots[knot], knots[knot + 1], part));
  }
  breakpoints.push_back(1);
  return Mesh::with_breakpoints(std::move(breakpoints), sampled_degree);
}

double period_of(const Samples& samples, const Location& where) {
  if (samples.times.size() < fewest_samples) {
    throw InputError(where, "found " + counted(samples.times.size(), "time") +
                                ", but one period needs at least " +
                                std::to_string(fewest_samples));
  }
  constexpr double largest_spread = 1e150;
  const auto is_huge = [](const std::vector<double>& y) { return spread(y) > largest_spread; };
  if (is_huge(samples.times) ||
      std::any_of(samples.components.begin(), samples.components.end(), is_huge)) {
    throw InputError(where, "the numbers are too large to compute with");
  }
  const Seam seam(samples);
  const double step_change = seam.largest_step_change();
  if (step_change == 0) {
    throw InputError(where, "the values are constant: an equilibrium, not a periodic orbit");
  }
  if (seam.largest_jump() > std::max(0.5, 3 * step_change)) {
    throw InputError(where,
                     "the last row is far from the first, so the rows are not one period; "
                     "cut them to one, or start with from = simulation");
  }
  return samples.times.back() - samples.times.front() + seam.gap();
}

}  // namespace

Orbit orbit_through(Samples samples, const Location& where) {
  const double period = period_of(samples, where);
  keep_one_period(samples, period);
  std::vector<double>& knots = samples.times;
  knots.push_back(1);
  std::vector<PeriodicSpline> splines;
  splines.reserve(samples.components.size());
  for (std::vector<double>& values : samples.components)
    splines.emplace_back(knots, std::move(values));
  const auto value = [&splines](int component, double t) { return splines[component](t); };
  return {interpolate(mesh_following(knots), static_cast<int>(splines.size()), value), period, {}};
}

}  // namespace ddesem
