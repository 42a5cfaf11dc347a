// Chooses the steps of a time series, whose every value must meet a tolerance.
#pragma once

#include <optional>
#include <span>

#include "carried_kinks.hpp"
#include "ddesem/detail/simulation/failure_watch.hpp"
#include "series_step.hpp"

namespace ddesem::radau {

class SeriesStepper {
 public:
  /// Throws StepFailure if the history is not finite at t = 0.
  SeriesStepper(const Model& model, std::span<const double> parameters,
                const InitialHistory& history, double tolerance);
  SeriesStepper(const SeriesStepper&) = delete;
  SeriesStepper& operator=(const SeriesStepper&) = delete;

  /// Adds one step to the path. Throws StepFailure, saying when and why, if the solution blows
  /// up, meets a negative delay or cannot be continued.
  void advance();

  const Trajectory& path() const { return path_; }
  double longest_delay() const { return longest_delay_; }

  void forget_before(double time);

 private:
  /// A step that was tried.
  struct Trial {
    StepResult result = {};
    bool usable = false;              ///< It is solved, and its delays are not negative.
    std::optional<double> kink = {};  ///< Where it should have ended
  };

  double widest_step() const;
  StepResult solve_step();
  Trial try_step(double end, bool seeks_kinks);
  void plan_next_width(double width, double error, bool is_cut, bool was_rejected);
  void accept(const StepResult& result, double width);
  void check_growth(double width) const;

  const Signature* signature_;
  double tolerance_;  // Of a step
  WorkMeter meter_;
  Trajectory path_;
  FailureWatch watch_;
  CarriedKinks kinks_;
  SeriesStep step_;
  int refusals_ = 0;  // Of the model to evaluate this step
  double longest_delay_ = 0;
  double next_width_ = 0;
  double usual_width_ = 0;  // A slowly fading maximum of the steps taken
  double last_ideal_ = 0;   // The width that would have just met the tolerance; 0 if unknown
};

}  // namespace ddesem::radau
