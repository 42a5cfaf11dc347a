// Counts the unstable roots along a curve of equilibria, and locates its bifurcations.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ddesem/detail/equilibrium/diagram.hpp"
#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"
#include "ddesem/detail/support/work_meter.hpp"

namespace ddesem {

/// A point of a surveyed curve. The parameter is monotonic from one mark to the next.
struct CurveMark {
  enum class Doubt : std::uint8_t {
    none,
    uncounted,    ///< The roots could not be counted, so Hopf points were not sought.
    unexplained,  ///< The bifurcations that were located do not account for what changes.
  };

  CurvePoint point;
  int unstable = -1;
  int unstable_after = -1;    ///< On the way to the next mark.
  Doubt doubt = Doubt::none;  ///< About that way.
  /// Without its place, which is that of the point, and without the direction of a simple one.
  std::optional<EquilibriumBifurcation> bifurcation{};
  bool is_repeat = false;  ///< A branch point that an earlier mark has listed.

  bool is(EquilibriumBifurcation::Type type) const {
    return bifurcation && bifurcation->type == type;
  }
};

struct SurveyRequest {
  std::pair<double, double> range;  ///< Stretches outside it are not examined.
  std::span<const double> targets;  ///< Ascending. The coefficients are sampled at some of them.
  std::span<const double> stops;    ///< Values of the parameter that get a mark.
  std::function<void()> poll;
};

/// The marks include all of `points`. Once `meter` has passed an allowance that depends on the size
/// of the model, no more roots are counted.
std::vector<CurveMark> survey_curve(const SteadyProblem& problem,
                                    std::span<const CurvePoint> points,
                                    const SurveyRequest& request, WorkMeter& meter);

}  // namespace ddesem
