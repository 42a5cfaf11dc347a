// Pseudo-arclength continuation in one direction.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// Steps along a curve with an adaptive length and mesh. It puts a point on every fold, so that the
/// parameter is monotonic between two points. Lengths are relative to the orbit's present scales.
class Tracer {
 public:
  /// The first step is at most `first.tangent`, which may leave a Hopf or period-doubling point.
  Tracer(Corrector& corrector, Curve curve, BranchPoint first);

  /// Adds a point, not far past the parameter value `goal` if that lies ahead. Returns false, and
  /// sets `ending`, if the branch has ended.
  bool step(std::optional<double> goal = std::nullopt);

  const std::vector<BranchPoint>& points() const { return points_; }
  double parameter() const { return points_.back().orbit.parameters[curve_.parameter]; }
  /// 1 or -1 as the parameter grows or falls along the branch; 0 before the first step.
  int heading() const { return heading_; }
  /// Why the branch cannot go on; empty if it can.
  const std::string& ending() const { return ending_; }
  /// Whether the last point is a Hopf point at which the branch ends.
  bool ends_in_hopf() const { return ends_in_hopf_; }
  /// Whether the branch has come back to its first point.
  bool is_closed() const { return is_closed_; }

  /// "tau = 1.5 and period 4.2", of the last point.
  std::string where() const;

 private:
  std::optional<Landing> land(double length, const Mesh& mesh);
  std::optional<Landing> resolved_landing(double length);
  double limited_length(std::optional<double> goal) const;
  bool is_smooth(const Landing& landing, double length) const;
  double rate(const Orbit& tangent) const;
  void stop_at_fold(Landing& landing, double& length);
  void accept(Landing landing, double length);
  void check_for_ending();
  bool end_at_hopf_point();
  bool end_at_doubling();
  bool is_back_at_start();

  Corrector& corrector_;
  Curve curve_;
  std::vector<int> varied_;
  std::vector<BranchPoint> points_;
  Scales scales_;      // At the last point.
  Mesh mesh_;          // For the next.
  double length_ = 1;  // Of the next step, as a multiple of the last tangent.
  double tolerance_ = branch_tolerance;
  double shortest_period_ = 0;
  std::vector<double> widest_;  // The largest max - min that each component has had.
  double widest_alternation_ = 0;
  int heading_ = 0;
  std::string ending_;
  bool ends_in_hopf_ = false;
  bool is_closed_ = false;
};

}  // namespace ddesem
