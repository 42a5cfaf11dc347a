#include "ddesem/detail/simulation/recurrence.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddesem {
namespace {

constexpr std::size_t most_passages = 1024;  // In one period
constexpr double hopeless_mismatch = 0.1;
constexpr int profile_degree = 8;
constexpr double profile_tolerance = 1e-5;

// Latest first.
std::vector<double> upward_passages(const Trajectory& path, const Section& section) {
  constexpr int parts = 4;
  const auto above = [&](double t) { return path.value(section.component, t) > section.level; };
  const std::span<const double> times = path.times();
  std::vector<double> passages;
  double later = path.end();
  bool later_above = above(later);
  for (std::size_t step = path.steps(); step > 0 && times[step] > section.from; --step) {
    for (int part = parts - 1; part >= 0; --part) {
      const double t = times[step - 1] + (times[step] - times[step - 1]) * part / parts;
      const bool now_above = above(t);
      if (later_above && !now_above) {
        double low = t;
        for (int halving = 0; halving < 40; ++halving) {
          const double middle = (low + later) / 2;
          (above(middle) ? later : low) = middle;
        }
        passages.push_back(later);
        if (passages.size() > most_passages) return passages;
      }
      later = t;
      later_above = now_above;
    }
  }
  return passages;
}

// On a steep front a tiny error in time is a large one in value, so slopes widen the scale.
// `swing` is the mean time between passages.
double mismatch_over(const Trajectory& path, const Section& section, double end, double period,
                     double swing, WorkMeter& meter) {
  const std::span<const double> times = path.times();
  const double from = std::max(end - std::max(period, section.memory), section.from + period);
  double worst = 0;
  for (std::size_t step = path.step_at(end) + 1; step > 0 && times[step] > from; --step) {
    meter.used += 200.0 * path.components();
    for (const double at : {times[step], (times[step] + times[step - 1]) / 2}) {
      const double t = std::clamp(at, from, end);
      for (int k = 0; k < path.components(); ++k) {
        const double scale = section.scales[k] + 0.1 * swing * std::abs(path.slope(k, t));
        worst = std::max(worst, std::abs(path.value(k, t) - path.value(k, t - period)) / scale);
      }
    }
    if (worst > hopeless_mismatch) break;
  }
  return worst;
}

// Judged by the last Chebyshev coefficients of an interpolant of two degrees more. A variable that
// comes close to 0 is resolved relative to its own size, as its logarithm may set the period.
bool one_interval_resolves(const Trajectory& path, double from, double to,
                           std::span<const double> scales) {
  constexpr int degree = profile_degree + 2;
  for (int k = 0; k < path.components(); ++k) {
    double last = 0;
    double before_last = 0;
    double modulus = 0;
    for (int j = 0; j <= degree; ++j) {
      const double x = std::cos(std::numbers::pi * j / degree);
      const double value = path.value(k, from + (to - from) * (1 + x) / 2);
      const double weight = (j % 2 == 0 ? 1.0 : -1.0) / (j % degree == 0 ? 2 * degree : degree);
      last += weight * value;
      before_last += 2 * weight * x * value;
      modulus = std::max(modulus, std::abs(value));
    }
    const double scale = std::clamp(modulus, 1e-12 * scales[k], scales[k]);
    if (std::abs(last) + std::abs(before_last) > profile_tolerance * scale) return false;
  }
  return true;
}

// The longest interval from `start` on, at most a third of the period, that resolves the cycle.
double longest_interval(const Trajectory& path, double start, double period,
                        std::span<const double> scales) {
  const auto resolves = [&](double w) {
    return one_interval_resolves(path, start, start + w, scales);
  };
  const std::size_t step = path.step_at(start + 1e-7 * period);
  const double longest = 0.34 * period;
  double width = std::clamp(path.times()[step + 1] - path.times()[step], 1e-7 * period, longest);
  while (width > 1e-7 * period && !resolves(width)) width /= 2;
  for (const double factor : {2.0, 1.2, 1.05}) {
    while (width < longest && resolves(std::min(width * factor, longest))) {
      width = std::min(width * factor, longest);
    }
  }
  return width;
}

}  // namespace

std::optional<Cycle> shortest_cycle(const Trajectory& path, const Section& section,
                                    double tolerance, WorkMeter& meter) {
  const std::vector<double> passages = upward_passages(path, section);
  meter.used += 1e3 * static_cast<double>(passages.size());
  Cycle cycle;
  for (std::size_t lag = 1; lag < passages.size(); ++lag) {
    cycle.end = passages[0];
    cycle.period = passages[0] - passages[lag];
    if (cycle.end - 2 * cycle.period < section.from) break;
    if (path.end() - cycle.end > 1.1 * cycle.period) continue;
    const double swing = cycle.period / static_cast<double>(lag);
    cycle.mismatch = mismatch_over(path, section, cycle.end, cycle.period, swing, meter);
    if (cycle.mismatch <= tolerance) {
      for (int k = 0; k < path.components(); ++k) {
        cycle.extents.push_back(path.extent(k, cycle.end - cycle.period, cycle.end));
      }
      return cycle;
    }
    cycle.near_miss = std::min(cycle.near_miss, cycle.mismatch);
  }
  return {};
}

double cycle_drift(const Cycle& a, const Cycle& b, std::span<const double> scales) {
  double drift = std::abs(a.period - b.period) / b.period;
  for (std::size_t k = 0; k < scales.size(); ++k) {
    drift = std::max({drift, std::abs(a.extents[k].low - b.extents[k].low) / scales[k],
                      std::abs(a.extents[k].high - b.extents[k].high) / scales[k]});
  }
  return drift;
}

Profile cycle_profile(const Trajectory& path, const Cycle& cycle, std::span<const double> scales) {
  // The cycle before the last is taken, so that trial intervals may run past its end.
  const double start = cycle.end - 2 * cycle.period;
  std::vector<double> marks{0};
  while (marks.back() < 1) {
    const double from = start + marks.back() * cycle.period;
    marks.push_back(marks.back() +
                    longest_interval(path, from, cycle.period, scales) / cycle.period);
  }
  // The last interval overshoots. The last few share what is left, so that none is a sliver.
  const std::size_t intervals = marks.size() - 1;
  const double pivot = marks[intervals - std::min<std::size_t>(intervals, 2)];
  const double shrink = (1 - pivot) / (marks.back() - pivot);
  for (double& mark : marks)
    mark = std::min(mark, pivot + (mark - pivot) * (mark > pivot ? shrink : 1));
  marks.back() = 1;
  return interpolate(Mesh::with_breakpoints(std::move(marks), profile_degree), path.components(),
                     [&](int k, double t) { return path.value(k, start + t * cycle.period); });
}

}  // namespace ddesem
