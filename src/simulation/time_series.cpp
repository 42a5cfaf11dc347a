#include "ddesem/detail/simulation/time_series.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include "ddesem/support/error.hpp"
#include "series_stepper.hpp"

namespace ddesem {
namespace {

// The past is kept for this many longest delays, as a state-dependent one may still grow. It is
// trimmed when the steps have doubled, and never below `fewest_steps_trimmed`.
constexpr double delays_remembered = 2;
constexpr std::size_t fewest_steps_trimmed = 64;

// Headway is judged over so many steps, which is more than any jump or fast transient takes. There
// is none if they add less than `least_headway` to the time, and at their pace the rest of the run
// would take `hopeless_steps`.
constexpr std::size_t headway_steps = 10'000;
constexpr double least_headway = 0.01;
constexpr double hopeless_steps = 1e9;

class SeriesRun {
 public:
  SeriesRun(const Model& model, std::span<const double> parameters, const InitialHistory& history,
            std::span<const double> times, double tolerance)
      : model_(&model),
        parameters_(parameters),
        history_(&history),
        times_(times),
        tolerance_(tolerance),
        size_(model.size()),
        series_{.values = std::vector<double>(times.size() * size_)} {}

  bool is_done() const { return row_ == times_.size(); }

  /// Takes one time step, or one row of the history.
  void advance() {
    if (times_[row_] <= 0) {
      for (int k = 0; k < size_; ++k) {
        const double value = series_.values[row_ * size_ + k] = (*history_)(k, times_[row_]);
        if (!std::isfinite(value))
          throw bad_history(model_->signature().variables[k], times_[row_]);
      }
      ++row_;
      return;
    }
    if (!stepper_) start();
    const Trajectory& path = stepper_->path();
    const double from = path.end();
    hole_.reset();
    stepper_->advance();
    const double oldest = path.times().front();
    if (oldest > 0 && from - stepper_->longest_delay() < oldest) {
      // A delay has outgrown the past that was kept, so the run starts again and keeps more.
      memory_ = delays_remembered * stepper_->longest_delay();
      start();
      return;
    }
    for (; !is_done() && times_[row_] <= path.end(); ++row_) {
      for (int k = 0; k < size_; ++k)
        series_.values[row_ * size_ + k] = path.value(k, times_[row_]);
    }
    if (path.steps() >= next_trim_) trim();
    if (++steps_ % headway_steps == 0) check_headway();
  }

  void stop(TimeSeries::Status status, std::string message) {
    series_.status = status;
    series_.message = std::move(message);
    if (hole_ && status == TimeSeries::Status::failed) {
      const auto [component, time] = *hole_;
      series_.message += "; " + bad_history(model_->signature().variables[component], time).finding;
    }
    // The time of a pole is known only to the tolerance, so a value that near it may lie beyond it.
    if (status == TimeSeries::Status::unbounded) {
      while (row_ > 0 && times_[row_ - 1] > (1 - tolerance_) * stepper_->path().end()) --row_;
    }
    std::ranges::fill(std::span(series_.values).subspan(row_ * size_),
                      std::numeric_limits<double>::quiet_NaN());
    row_ = times_.size();
  }

  TimeSeries take() { return std::move(series_); }

 private:
  void start() {
    const auto watched_history = [this](int component, double time) {
      const double value = (*history_)(component, time);
      if (!std::isfinite(value) && !hole_) hole_ = {component, time};
      return value;
    };
    stepper_.emplace(*model_, parameters_, watched_history, tolerance_);
    steps_ = 0;
    checked_time_ = 0;
    next_trim_ = fewest_steps_trimmed;
  }

  void trim() {
    const Trajectory& path = stepper_->path();
    memory_ = std::max(memory_, delays_remembered * stepper_->longest_delay());
    stepper_->forget_before(path.end() - memory_);
    next_trim_ = std::max(2 * path.steps(), fewest_steps_trimmed);
  }

  void check_headway() {
    const double now = stepper_->path().end();
    const double gain = now - std::exchange(checked_time_, now);
    const double width = gain / headway_steps;
    if (gain >= least_headway * now || times_.back() - now < hopeless_steps * width) return;
    throw NumericalError("the simulation makes no headway at t = " + to_text(now) +
                         ", where its steps are about " + to_text(width, 2) +
                         " long. The solution may slide along a jump of the equations, which a "
                         "steep tanh can replace, or be too fast for so long a run");
  }

  const Model* model_;
  std::span<const double> parameters_;
  const InitialHistory* history_;
  std::span<const double> times_;
  double tolerance_;
  int size_;
  TimeSeries series_;
  std::size_t row_ = 0;  // The first that is not filled
  std::optional<radau::SeriesStepper> stepper_;
  std::size_t steps_ = 0;
  std::size_t next_trim_ = 0;
  double memory_ = 0;  // The length of the past that is kept
  double checked_time_ = 0;
  std::optional<std::pair<int, double>> hole_;  // Where the history was not finite in this step
};

}  // namespace

TimeSeries time_series(const Model& model, std::span<const double> parameters,
                       const InitialHistory& history, std::span<const double> times,
                       double tolerance, const std::function<void()>& poll) {
  using Status = TimeSeries::Status;
  if (!(tolerance > 0 && tolerance < 1)) {
    throw InputError("the tolerance of a time series must lie between 0 and 1");
  }
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); }) ||
      !std::ranges::is_sorted(times)) {
    throw InputError("the times of a time series must be finite and ascend");
  }
  SeriesRun run(model, parameters, history, times, tolerance);
  while (!run.is_done()) {
    if (poll) poll();
    try {
      run.advance();
    } catch (const StepFailure& failure) {
      const bool unbounded = failure.kind == SimulationOutcome::Kind::unbounded;
      run.stop(unbounded ? Status::unbounded : Status::failed, failure.finding);
    } catch (const NumericalError& error) {
      run.stop(Status::failed, error.what());
    }
  }
  return run.take();
}

}  // namespace ddesem
