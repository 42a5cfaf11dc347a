// Says when and why an integration in time ends.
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

/// The failure for a history that is not finite at `time`.
StepFailure bad_history(const std::string& variable, double time);

/// Its reports are thrown as StepFailure, and speak of the end of the path.
class FailureWatch {
 public:
  /// Throws if the history is not finite at t = 0.
  FailureWatch(const Model& model, std::span<const double> parameters, const Trajectory& path);

  /// The modulus at t = 0, or 1 if that is more.
  double first_size(int component) const { return first_sizes_[component]; }

  /// Growth is judged against the values at `time`, and at first against those at 0.
  void measure_gains_from(double time);

  /// Finds the cause why even the shortest step had this result.
  [[noreturn]] void fail(const StepResult& result) const;
  /// The same, where it is known that no variable blows up.
  [[noreturn]] void report_obstacle(const StepResult& result) const;
  [[noreturn]] void report_blow_up(int component) const;

 private:
  const Model* model_;
  std::span<const double> parameters_;
  const Trajectory* path_;
  std::vector<double> first_sizes_, earlier_sizes_;
};

}  // namespace ddesem
