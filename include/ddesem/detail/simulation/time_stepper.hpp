// Integrates a model in time with steps of adaptive length.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/simulation/failure_watch.hpp"
#include "ddesem/detail/simulation/radau_step.hpp"

namespace ddesem {

/// Makes the longest delay at t = 0 the time scale of the path, if there is one.
void scale_to_longest_delay(Trajectory& path, const Model& model,
                            std::span<const double> parameters);

class TimeStepper {
 public:
  /// Throws StepFailure if the history is not finite at t = 0.
  TimeStepper(const Model& model, std::span<const double> parameters, const InitialHistory& history,
              WorkMeter& meter);
  TimeStepper(const TimeStepper&) = delete;
  TimeStepper& operator=(const TimeStepper&) = delete;

  /// Adds one step to the path. Throws StepFailure, saying when and why, if the solution blows
  /// up, meets a negative delay or cannot be continued.
  void advance();

  const Trajectory& path() const { return path_; }
  double longest_delay() const { return longest_delay_; }
  std::span<const double> noise() const { return step_.noise(); }

  /// Of each component since the time last given to `focus_on`. Errors are relative to them.
  std::span<const ValueRange> extents() const { return extents_; }

  /// Measures the extents from time `from` on, and drops what no delay needs of the path before it.
  void focus_on(double from);

 private:
  void accept(const StepResult& result, double width);

  Trajectory path_;
  RadauStep step_;
  FailureWatch watch_;
  std::vector<ValueRange> extents_;
  double longest_delay_ = 0;
  double next_width_ = 0;
  double usual_width_ = 0;  // A slowly fading maximum of the steps taken
};

}  // namespace ddesem
