// Why a branch of orbits ends, and where.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/orbit_system.hpp"

namespace ddesem {

struct Ending {
  enum class Kind {
    none,
    boundary,
    hopf,
    doubling,
    loop,
    period,
    amplitude,
    vertical,
    obstacle,
    junction
  };

  Kind kind = Kind::none;
  std::string text;  ///< Completes "The branch ...".
};

/// "tau = 1.5 and period 4.2". The parameter is rounded at a small share of its `unit`.
std::string place_text(const Model& model, int parameter, const Orbit& orbit, double unit);

/// The user's range and longest period.
std::vector<Boundary> limit_boundaries(int parameter, const BranchLimits& limits);

/// Where a delay of the model reaches 0. None if all its delays are constant.
std::optional<Boundary> delay_boundary(const Model& model);

/// Watches for the endings that no step can pass, so that they have to be seen coming.
class EndingWatch {
 public:
  EndingWatch(const Model& model, Curve curve, const BranchPoint& first);

  /// A longer step could pass through a Hopf or period-doubling point, and come back along the same
  /// orbits, shifted by half a period.
  double longest_step(const BranchPoint& last, const Scales& scales) const;

  /// For each new last point.
  void take_note(const std::vector<BranchPoint>& points, const Scales& scales);

  /// Then looks for an ending, and adds or moves a point if the branch ends next to it. A branch
  /// that runs away is followed for as long as it can reach the value `wanted`.
  Ending after_step(std::vector<BranchPoint>& points, const Scales& scales,
                    std::optional<double> wanted);

  /// What keeps the branch from going on from `last`, if the model or the orbits tell.
  std::optional<Ending> obstacle(const BranchPoint& last, const Scales& scales) const;

  /// Whether the parameter has not moved since the first point.
  bool is_vertical() const { return is_vertical_; }

 private:
  // A stretch on which the amplitude grows and the parameter comes to rest.
  struct Runaway {
    double growth = 0;  // The logarithm of the amplitude's factor
    // Of the parameter for an e-fold of the amplitude, at the start and at the last point
    double first_drift = 0;
    double drift = 0;
  };

  std::string where(const BranchPoint& point, const Scales& scales) const;
  double rate(const BranchPoint& point, const Scales& scales) const;
  bool is_near_end(const BranchPoint& last, const Scales& scales, double remaining) const;
  bool end_at_hopf_point(std::vector<BranchPoint>& points, const Scales& scales) const;
  bool end_at_doubling(std::vector<BranchPoint>& points, const Scales& scales);
  bool end_at_start(std::vector<BranchPoint>& points, const Scales& scales) const;
  bool has_unbounded_period(const std::vector<BranchPoint>& points, const Scales& scales,
                            std::optional<double> wanted) const;
  std::optional<double> limit_of_runaway(const std::vector<BranchPoint>& points,
                                         const Scales& scales);

  const Model* model_;
  Curve curve_;
  double shortest_period_;
  std::vector<double> widest_;  // The largest max - min that each component has had
  double widest_alternation_ = 0;
  Runaway runaway_;
  bool is_vertical_ = true;
};

}  // namespace ddesem
