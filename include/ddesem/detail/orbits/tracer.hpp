// Follows a branch of orbits in one direction, and keeps its points.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/continuation/stepper.hpp"
#include "ddesem/detail/orbits/endings.hpp"
#include "ddesem/detail/orbits/junctions.hpp"

namespace ddesem {

/// Every fold gets a point, so that the parameter is monotonic between two points. Lengths are
/// relative to the orbit's present scales.
class Tracer {
 public:
  /// The first step is at most `first.tangent`, which may leave a Hopf or period-doubling point.
  /// The branch stops at `boundaries`, and where a delay reaches 0.
  Tracer(Corrector& corrector, Curve curve, BranchPoint first,
         std::vector<Boundary> boundaries = {}, const engine::StepSettings& settings = {});

  /// Adds a point, not far past the parameter value `goal` if that lies ahead. `nearest_goal` is
  /// the next value on the way there. Returns false, and sets `ending`, if the branch has ended.
  bool step(std::optional<double> goal, std::optional<double> nearest_goal);
  bool step(std::optional<double> goal = std::nullopt) { return step(goal, std::nullopt); }

  const std::vector<BranchPoint>& points() const { return points_; }
  double parameter() const { return points_.back().orbit.parameters[system_.curve().parameter]; }
  /// What changes of the parameter are measured against.
  double parameter_unit() const { return system_.parameter_unit(); }
  /// 1 or -1 as the parameter grows or falls along the branch; 0 until it has moved.
  int heading() const { return stepper_.heading(); }
  /// The unknowns of all corrections so far.
  double work() const { return system_.work(); }

  /// Why the branch cannot go on; empty if it can.
  const std::string& ending() const { return ending_.text; }
  Ending::Kind ending_kind() const { return ending_.kind; }
  /// Which of the boundaries that it was given it has stopped at, if any.
  std::optional<int> boundary() const { return boundary_; }
  /// Whether the last point is a Hopf point at which the branch ends.
  bool ends_in_hopf() const { return ending_.kind == Ending::Kind::hopf; }
  /// Whether the branch has come back to its first point.
  bool is_closed() const { return ending_.kind == Ending::Kind::loop; }
  /// Whether it has taken steps, none of which moved the parameter.
  bool is_vertical() const { return points_.size() > 1 && watch_.is_vertical(); }
  /// What slows the branch down at its last point, as an ending; empty if that is not known.
  std::string obstacle() const;

  /// "tau = 1.5 and period 4.2", of the last point.
  std::string where() const;

 private:
  void add_point(const engine::Step& step);
  void resume_checks(double length);

  Corrector& corrector_;
  OrbitSystem system_;
  engine::StepSettings settings_;
  bool leaves_junction_;  // Whether the next step is the first of a switched branch
  engine::Stepper stepper_;
  JunctionWatch junctions_;
  EndingWatch watch_;
  std::vector<BranchPoint> points_;
  Ending ending_;
  std::optional<int> boundary_;
};

}  // namespace ddesem
