// Integrates a model in time with steps of adaptive length.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/simulation/radau_step.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

/// Why a solution cannot be followed further.
class StepFailure : public NumericalError {
 public:
  StepFailure(SimulationOutcome::Kind why, std::string found, std::string advised)
      : NumericalError(found + ". " + advised),
        kind(why),
        finding(std::move(found)),
        advice(std::move(advised)) {}

  SimulationOutcome::Kind kind;
  std::string finding, advice;
};

class TimeStepper {
 public:
  /// Throws StepFailure if the history is not finite at t = 0.
  TimeStepper(const Model& model, std::span<const double> parameters, const InitialHistory& history,
              WorkMeter& meter);
  /// For a time series, whose every value must meet a relative `tolerance`.
  TimeStepper(const Model& model, std::span<const double> parameters, const InitialHistory& history,
              WorkMeter& meter, double tolerance);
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
  void forget_before(double time) { path_.forget_before(time); }

 private:
  void accept(const StepResult& result, double width);
  [[noreturn]] void fail(const StepResult& result) const;
  [[noreturn]] void report_blow_up(int component) const;

  const Model* model_;
  std::span<const double> parameters_;
  Trajectory path_;
  RadauStep step_;
  std::vector<ValueRange> extents_;
  std::vector<double> first_sizes_, earlier_sizes_;
  double longest_delay_ = 0;
  double next_width_ = 0;
  double usual_width_ = 0;  // A slowly fading maximum of the steps taken
};

}  // namespace ddesem
