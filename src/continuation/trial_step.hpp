// One attempt at a step: whether it has stayed on its curve, and what happens within it.
#pragma once

#include <optional>

#include "ddesem/detail/continuation/stepper.hpp"

namespace ddesem::engine {

class TrialStep {
 public:
  enum class Verdict { good, failed, jumped };

  /// Predicts along the tangent and its bend, and corrects. All arguments must outlive it.
  TrialStep(DefiningSystem& system, const StepSettings& settings, const Node& from,
            const Bend& bend, double length);

  /// `jumped` means over the gap between two curves that nearly cross.
  Verdict judge();

  /// That of the cubic through the step, at its start (0) or its end (1).
  Bend bend_at(double x) const;

  /// The factor on its length for which the next step would have the wanted correction. This and
  /// the functions below are for a good step.
  double advised_factor() const;

  /// Cuts the step where the parameter turns against `heading`. Returns the heading from there on.
  int stop_at_turn(int heading);

  /// Cuts the step where the first of the test functions falls through 0.
  void stop_at_ending();

  Step result() && { return {from_, std::move(*to_), length_, 1, ending_}; }

 private:
  double rate(const Node& node) const { return node.tangent.back() / system_.parameter_unit(); }
  double defect(const Node& a, const Node& b, double length) const;
  bool is_one_curve(const Node& a, const Node& b, double length) const;
  bool hides_two_turns() const;
  bool holds_when_halved(double width);
  std::optional<Node> between(const Node& a, const Node& b, double length, double place);
  std::optional<Node> at(double place) { return between(from_, *to_, length_, place); }

  DefiningSystem& system_;
  const StepSettings& settings_;
  const Node& from_;
  const Bend& bend_;
  double length_;
  std::optional<Node> to_;
  double correction_ = 0;
  std::optional<int> ending_;
};

}  // namespace ddesem::engine
