// One attempt at a step: whether it has stayed on its curve, and what happens within it.
#pragma once

#include <optional>

#include "ddesem/detail/continuation/stepper.hpp"

namespace ddesem::engine {

class TrialStep {
 public:
  enum class Verdict { good, failed, jumped };

  /// Predicts along the tangent, and corrects. The first three arguments must outlive it.
  TrialStep(DefiningSystem& system, const StepSettings& settings, const Node& from, double length);

  /// `bend` is the curvature that is known at the start. `jumped` means over the gap between two
  /// curves that nearly cross.
  Verdict judge(double bend);

  /// The curvature of the cubic through the step, at its start (0) or its end (1).
  double bend_at(double x) const;

  /// Of the step as it was first taken. The functions from here on are for a good one.
  double correction() const { return correction_; }

  /// Cuts the step where the parameter turns against `heading`. Returns the heading from there on.
  int stop_at_turn(int heading);

  /// Cuts the step where the first of the test functions falls through 0.
  void stop_at_ending();

  Step result() && { return {from_, std::move(*to_), length_, 1, ending_}; }

 private:
  double rate(const Node& node) const { return node.tangent.back() / system_.parameter_unit(); }
  bool is_one_curve(const Node& a, const Node& b, double length) const;
  bool hides_two_turns() const;
  bool holds_when_halved(double width);
  std::optional<Node> between(const Node& a, const Node& b, double length, double place);
  std::optional<Node> at(double place) { return between(from_, *to_, length_, place); }

  DefiningSystem& system_;
  const StepSettings& settings_;
  const Node& from_;
  double length_;
  std::optional<Node> to_;
  double correction_ = 0;
  std::optional<int> ending_;
};

}  // namespace ddesem::engine
