// The times at which a solution is not smooth. A history rarely fits the equations, so there is a
// kink at t = 0, and another wherever a delayed time passes one.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/simulation/trajectory.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem::radau {

class CarriedKinks {
 public:
  /// The kinks of the first generations are always looked for. Later ones are smoother unless an
  /// algebraic equation carries them, and are looked for only when a step fails.
  enum class Search { young, all };

  CarriedKinks(const Model& model, std::span<const double> parameters, const Trajectory& path);

  /// If so, a step can be searched before it is solved.
  bool has_constant_delays() const { return constant_; }

  /// The times that the model looks up at the start of the step: one for each discrete delay, and
  /// the ends of its integrals.
  std::span<const double> delayed_times() const { return before_; }

  /// Where a step from the last time given to `move_to` should end rather than at `end`: just short
  /// of a kink. One that lies at its start is recorded.
  std::optional<double> find(double end, Search search);

  bool starts_on_kink() const { return !kinks_.empty() && kinks_.back().time == start_; }

  /// The next step starts at `time`. Where delays depend on the state, its kinks are located to
  /// `accuracy`, a length of time.
  void move_to(double time, double accuracy);
  void forget_before(double time);

 private:
  struct Kink {
    double time;
    int generation;
  };

  void probe(double time, std::vector<double>& delayed) const;
  void record(int generation);
  double locate(std::size_t delay, double kink, double end, double slack);

  const Model* model_;
  std::span<const double> parameters_;
  const Trajectory* path_;
  double accuracy_ = 0;
  bool constant_ = false;
  std::vector<double> delays_;  // If they are constant
  int young_generations_ = 0;
  std::vector<Kink> kinks_{{0, 0}};
  double start_ = 0;
  double probed_end_ = 0;
  std::vector<double> before_, after_;  // The delayed times at `start_` and at `probed_end_`
  mutable std::vector<double> g_;
};

}  // namespace ddesem::radau
