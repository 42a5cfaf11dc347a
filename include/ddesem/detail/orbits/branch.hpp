// A traced branch of orbits: plain data, which can be sent between ranks and saved.
#pragma once

#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"

namespace ddesem {

struct BranchLimits {
  /// With a range, the branch is followed until it leaves it, and every crossing counts.
  std::optional<std::pair<double, double>> range;
  std::optional<int> max_steps;  ///< In each direction.
  std::optional<double> max_period;
  /// Multiplies the lengths of all steps, to check that a branch does not depend on them.
  double step_factor = 1;

  bool contains(double value) const {
    return !range || (value >= range->first && value <= range->second);
  }
};

/// The frame in which a step was taken: its mesh moves with the orbit's fronts and corners, and its
/// phase drifts against that of the tangents.
struct StepFrame {
  struct End {
    std::vector<double> breakpoints;  ///< Empty if the mesh is at rest.
    double drift = 0;                 ///< In periods for each unit of arclength.
  };

  End from, to;
};

struct BranchPoint {
  Orbit orbit;
  /// The derivative of the orbit with respect to `arclength`, on the same mesh. Each step measures
  /// length in its own way, so on the step that arrives here it is `arrival` times this.
  Orbit tangent;
  double arrival = 1;
  double arclength = 0;
  std::vector<double> min, max;  ///< Of each component.
  int unstable = -1;             ///< Nontrivial multipliers outside the unit circle; -1 if unknown.
  StepFrame frame{};             ///< Of the step that arrives here.
  /// Whether it is the Hopf or period-doubling point in which its branch starts or ends.
  bool is_singular = false;
};

enum class BifurcationType { hopf, fold, period_doubling, torus, branch_point, homoclinic };

struct Bifurcation {
  BifurcationType type = BifurcationType::hopf;
  double period = 0;
  std::vector<double> parameters;
  std::vector<double> min, max;
  double arclength = 0;  ///< Where on its branch.
  Orbit orbit{};         ///< Constant at a Hopf point.
  /// The critical multiplier, the upper one of a pair, and its eigenfunction over one period. At a
  /// Hopf point these are 1 and the oscillation that is born. No values if they are not known.
  std::complex<double> multiplier = 1;
  Profile mode_re{}, mode_im{};
  std::string doubt{};           ///< Why its type or its place is not certain; usually empty.
  std::vector<double> saddle{};  ///< The equilibrium of a homoclinic orbit; otherwise empty.
};

inline Bifurcation bifurcation_at(BifurcationType type, const BranchPoint& point) {
  const Orbit& orbit = point.orbit;
  return {type, orbit.period, orbit.parameters, point.min, point.max, point.arclength, orbit};
}

/// What a branch starts from.
enum class BranchOrigin { hopf, simulation, file, period_doubling, branch_point, guess };

struct Branch {
  int doublings = 0;                ///< The period doublings between a start and this branch.
  std::vector<BranchPoint> points;  ///< By ascending arclength.
  std::vector<Bifurcation> bifurcations;
  std::string ending;  ///< Completes "The branch ..."; empty if it just met every value.
  int parent = -1;     ///< The branch of its family from which it leaves; -1 for none.
  BranchOrigin origin = BranchOrigin::hopf;
  std::vector<std::string> doubts{};  ///< What could not be decided or located along it.
};

}  // namespace ddesem
