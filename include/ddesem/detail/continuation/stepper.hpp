// Pseudo-arclength continuation: the one step loop, for any defining system.
#pragma once

#include <cmath>
#include <optional>

#include "ddesem/detail/continuation/defining_system.hpp"

namespace ddesem::engine {

/// Sizes are in the units of the defining system, in which the state changes by its own size over a
/// length of about 1. The *correction* of a step is how far it ends from the tangent line. Its
/// *defect* is how far the chord misses the mean of the two tangents. On one smooth curve these go
/// as the square and the cube of the length, but a jump to another curve adds its whole gap to
/// both.
struct StepSettings {
  /// The length is steered towards this correction, at which cubic interpolation between two nodes
  /// is good to about its square.
  double wanted_correction = 0.04;
  /// Twice the length would give this, and nothing more is trusted.
  double largest_correction = 0.16;
  /// The change of the unit tangent, which is the tangent of the angle. Well below 1, so that the
  /// curve cannot turn parallel to the corrector's hyperplane.
  double largest_turn = 0.63;
  double longest = 0.7;     ///< Less than 1, so that no size can pass 0 unnoticed.
  double shortest = 1e-7;   ///< A curve that needs less has ended, and is located to this.
  double growth = 2;        ///< From one step to the next, and its inverse likewise.
  double shortening = 2.5;  ///< After a failure. Not `growth`, so that no trial is repeated.

  /// A step with a defect above the sum of these three has left its curve. The first is a share of
  /// the correction. The second is a share of the step, since at an inflection the correction is no
  /// larger than the defect. The third is what the corrector itself may be off by.
  double defect_per_correction = 0.3;
  double defect_per_length = 5e-3;
  double defect_floor = 1e-4;

  /// The length is also steered towards this share of the wanted correction as its defect. Both
  /// halves of a step with more than that share of it are checked.
  double wanted_defect = 0.2;
  /// A gap can also cancel a true defect. Then the step does not start with the curvature that the
  /// last one ended with. If the difference could hide a gap above this, both halves are checked.
  double hidden_gap = 4e-3;
  /// A step that changes the orientation has passed a branch point, or jumped the gap between two
  /// curves that nearly cross. It is halved around the change down to this length, where such a gap
  /// shows as a defect. Much closer in, discretisation errors open a gap at a true branch point.
  double branch_point_width = 0.02;
  /// A step this short may turn by any angle, as at a kink of the equations.
  double corner = 0;
  /// Whether the guess follows the curvature of the last step. Without that it lies on the tangent.
  bool predicts_bend = true;
  /// After this many failures in one step the discretisation is suspected.
  int failures_before_refining = 4;

  /// Whether every turn of the parameter gets a node, so that it is monotonic between two nodes.
  bool stops_at_turns = true;
  /// A parameter that moves by less along a unit tangent is at rest but for numerical errors.
  double resting_rate = 1e-7;
  /// As shares of the step. The parameter is stationary at a turn, so its error there is the square
  /// of the first.
  double turn_width = 1e-4;
  double ending_width = 1e-10;
};

/// Both nodes are in the coordinates and units in which the step was taken.
struct Step {
  Node from, to;
  double length = 0;
  double speed = 1;           ///< The length of the tangent of `to`, in the units of the next step.
  std::optional<int> ending;  ///< The test function at whose zero it stops. The length may be 0.
};

/// The second derivative of the state along the curve, from the end of the last step.
struct Bend {
  double size = 0;
  Coordinates vector{};  ///< Empty if the coordinates have changed since.
};

class Stepper {
 public:
  /// The system has its units from `first`. The first step is no longer than that node's tangent.
  Stepper(const DefiningSystem& system, Node first, const StepSettings& settings = {});

  /// None if even the shortest step fails.
  std::optional<Step> step(DefiningSystem& system, double longest = HUGE_VAL);

  /// Where the next step starts. Its tangent has length 1.
  const Node& node() const { return node_; }

  /// 1 or -1 as the parameter grows or falls along the curve; 0 until it has moved.
  int heading() const { return heading_; }

 private:
  double normalize(const DefiningSystem& system);
  void keep_bend(const DefiningSystem& system, const Step& step, Bend bend);

  StepSettings settings_;
  Node node_;
  double length_ = 0;  // Of the next step
  Bend bend_;
  int heading_ = 0;
};

}  // namespace ddesem::engine
