#include "ddesem/detail/simulation/recurrence.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "ddesem/detail/linalg/roots.hpp"

namespace ddesem {
namespace {

// In one period. Longer patterns are not told from chaos.
constexpr std::size_t most_passages = 1024;
// A step resolves less than half a wave, so its quarters separate the passages of a level.
constexpr int passage_parts = 4;
// Of such a part; far below the error of the steps.
constexpr double passage_accuracy = 1e-12;
// The comparison of two stretches stops here, as no caller accepts so much.
constexpr double hopeless_mismatch = 0.1;
// On a steep front a tiny error in time is a large one in value. So the scale of a mismatch
// includes the change, at the present slope, over this share of the time between passages.
constexpr double front_share = 0.1;
// A cycle whose last passage is more than a period ago, with some room, has stopped repeating.
constexpr double overdue_periods = 1.1;

// Five digits are ample for Newton's method, and about all that the time steps have.
constexpr int profile_degree = 8;
constexpr double profile_tolerance = 1e-5;
// A variable near 0 is resolved relative to its own size, down to this share of its range.
constexpr double deepest_trough = 1e-12;
// Shares of the period. Three intervals are the fewest, and a jump must not make them endless.
constexpr double longest_share = 0.34;
constexpr double shortest_share = 1e-7;
// An interval is lengthened by these factors in turn, which brings it within 5% of the longest.
constexpr std::array lengthenings{2.0, 1.2, 1.05};

// Latest first.
std::vector<double> upward_passages(const Trajectory& path, const Section& section) {
  const auto height = [&](double t) { return path.value(section.component, t) - section.level; };
  const std::span<const double> times = path.times();
  std::vector<double> passages;
  double later = path.end();
  double later_height = height(later);
  for (std::size_t step = path.steps(); step > 0 && times[step] > section.from; --step) {
    for (int part = passage_parts - 1; part >= 0; --part) {
      const double t = times[step - 1] + (times[step] - times[step - 1]) * part / passage_parts;
      const double now_height = height(t);
      if (later_height > 0 && now_height <= 0) {
        const double width = passage_accuracy * (later - t) + 4 * math::epsilon<double> * later;
        passages.push_back(find_root(height, t, later, now_height, later_height, width));
        if (passages.size() > most_passages) return passages;
      }
      later = t;
      later_height = now_height;
    }
  }
  return passages;
}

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
        const double scale = section.scales[k] + front_share * swing * std::abs(path.slope(k, t));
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
    const double scale = std::clamp(modulus, deepest_trough * scales[k], scales[k]);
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
  const std::size_t step = path.step_at(start + shortest_share * period);
  const double longest = longest_share * period;
  double width =
      std::clamp(path.times()[step + 1] - path.times()[step], shortest_share * period, longest);
  while (width > shortest_share * period && !resolves(width)) width /= 2;
  for (const double factor : lengthenings) {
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
    if (path.end() - cycle.end > overdue_periods * cycle.period) continue;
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
