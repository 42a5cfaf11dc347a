#include "ddesem/detail/simulation/trajectory.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/roots.hpp"

namespace ddesem {
namespace {

// A step resolves less than half a wave, so its eighths separate the extrema, even of a ripple.
constexpr int extremum_parts = 8;
// In units of the step. The error of the extreme value is of second order in it.
constexpr double extremum_accuracy = 1e-5;
// The slope of the initial history is a difference over this share of the time: near the square
// root of rounding, which balances the two errors.
constexpr double history_offset = 1e-7;

}  // namespace

double Trajectory::piece_value(const Piece& piece, double x) {
  const double u = 2 * x - 1;
  double next = 0;
  double after = 0;
  for (int k = piece_degree; k > 0; --k)
    after = std::exchange(next, piece[k] - after + 2 * u * next);
  return piece[0] - after + u * next;
}

// T_k' = k U_(k-1), and the U_k obey the same recurrence.
double Trajectory::piece_slope(const Piece& piece, double x) {
  const double u = 2 * x - 1;
  double next = 0;
  double after = 0;
  for (int k = piece_degree; k > 0; --k) {
    after = std::exchange(next, k * piece[k] - after + 2 * u * next);
  }
  return 2 * next;
}

Trajectory::Trajectory(int components, InitialHistory initial, WorkMeter& meter)
    : components_(components), initial_(std::move(initial)), meter_(&meter) {}

std::size_t Trajectory::step_at(double time) const {
  const std::size_t step = last_found_;
  if (step < steps() && time > times_[step] && time <= times_[step + 1]) return step;
  last_found_ = std::lower_bound(times_.begin() + 1, times_.end() - 1, time) - times_.begin() - 1;
  return last_found_;
}

double Trajectory::local(std::size_t step, double time) const {
  return std::clamp((time - times_[step]) / (times_[step + 1] - times_[step]), 0.0, 1.0);
}

void Trajectory::add_step(double end) {
  times_.push_back(end);
  pieces_.resize(pieces_.size() + components_);
}

void Trajectory::remove_last_step() {
  times_.pop_back();
  pieces_.resize(pieces_.size() - components_);
}

void Trajectory::forget_before(double time) {
  const auto count = static_cast<std::ptrdiff_t>(step_at(time));
  times_.erase(times_.begin(), times_.begin() + count);
  pieces_.erase(pieces_.begin(), pieces_.begin() + count * components_);
}

double Trajectory::value(int component, double time) const {
  if (is_initial(time)) {
    meter_->used += 50;
    return std::isfinite(time) ? initial_(component, std::min(time, 0.0)) : time;
  }
  const std::size_t step = step_at(time);
  return piece_value(piece(step, component), local(step, time));
}

double Trajectory::slope(int component, double time) const {
  if (is_initial(time)) {
    const double offset = history_offset * (std::abs(time) + time_scale_);
    return (value(component, time) - value(component, time - offset)) / offset;
  }
  const std::size_t step = step_at(time);
  return piece_slope(piece(step, component), local(step, time)) / (times_[step + 1] - times_[step]);
}

ValueRange Trajectory::extent(int component, double from, double to) const {
  const double first = value(component, to);
  ValueRange extent{first, first};
  const std::size_t last = step_at(to);
  for (std::size_t step = step_at(from); step <= last; ++step) {
    const Piece& series = piece(step, component);
    double radius = 0;
    for (int k = 1; k <= piece_degree; ++k) radius += std::abs(series[k]);
    meter_->used += 10;
    if (series[0] - radius >= extent.low && series[0] + radius <= extent.high) continue;
    meter_->used += 400;
    const double start = local(step, from);
    const double width = (local(step, to) - start) / extremum_parts;
    extent.include(piece_value(series, start));
    const auto slope_at = [&series](double x) { return piece_slope(series, x); };
    double slope_before = slope_at(start);
    for (int part = 0; part < extremum_parts; ++part) {
      const double a = start + part * width;
      const double b = a + width;
      extent.include(piece_value(series, b));
      const double slope_after = slope_at(b);
      if ((slope_before > 0) != (slope_after > 0)) {
        const double turn = find_root(slope_at, a, b, slope_before, slope_after, extremum_accuracy);
        extent.include(piece_value(series, turn));
      }
      slope_before = slope_after;
    }
  }
  return extent;
}

void Trajectory::look_up(std::span<const int> components, std::span<const double> times,
                         std::span<double* const> values, std::span<double* const> slopes) const {
  const auto count = static_cast<double>(components.size() * times.size());
  meter_->used += (slopes.empty() ? 15 : 40) * count;
  // Quadrature nodes come in runs within one step, and the loop over a run vectorises.
  for (std::size_t first = 0, last = 0; first < times.size(); first = last) {
    last = first + 1;
    if (is_initial(times[first]) || times[first] <= times_.front() || times[first] > end()) {
      for (std::size_t c = 0; c < components.size(); ++c) {
        values[c][first] = value(components[c], times[first]);
        if (!slopes.empty()) slopes[c][first] = slope(components[c], times[first]);
      }
      continue;
    }
    const std::size_t step = step_at(times[first]);
    const double start = times_[step];
    const double stop = times_[step + 1];
    const double scale = 1 / (stop - start);
    while (last < times.size() && times[last] > start && times[last] <= stop) ++last;
    meter_->used += 40;
    for (std::size_t c = 0; c < components.size(); ++c) {
      const Piece series = piece(step, components[c]);
      for (std::size_t i = first; i < last; ++i) {
        values[c][i] = piece_value(series, (times[i] - start) * scale);
      }
      if (slopes.empty()) continue;
      for (std::size_t i = first; i < last; ++i) {
        slopes[c][i] = piece_slope(series, (times[i] - start) * scale) * scale;
      }
    }
  }
}

void Trajectory::append_cuts(double from, double to, std::vector<double>& cuts) const {
  if (times_.front() > 0 && from < 0 && to > 0) cuts.push_back(0);
  const auto first = std::upper_bound(times_.begin(), times_.end(), from);
  cuts.insert(cuts.end(), first, std::lower_bound(first, times_.end(), to));
}

}  // namespace ddesem
