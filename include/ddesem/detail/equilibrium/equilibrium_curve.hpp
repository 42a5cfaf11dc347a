// Follows an equilibrium in one parameter by pseudo-arclength continuation.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// Lengths near a point are relative: each entry of the state is multiplied by its weight.
struct CurvePoint {
  std::vector<double> state;
  std::vector<double> weights;
  std::vector<double> tangent;  ///< Of length 1, towards the next point of the curve.

  double parameter() const { return state.back(); }

  /// How far `other` lies along the tangent.
  double distance_to(const CurvePoint& other) const;

  /// The state at this distance along the tangent.
  std::vector<double> ahead(double distance) const;

  /// The distance that changes the state by about its own size.
  double own_size() const;
};

struct EquilibriumCurve {
  std::vector<CurvePoint> points;
  std::size_t origin = 0;            ///< The point that was found from the guess.
  std::vector<std::string> endings;  ///< Why it stops short, for the user.
};

/// Corrects `guess` at one of the parameter values `seeds`, or failing that at other values, and
/// follows it both ways, through folds and past branch points. Neighbours differ by at most 40% in
/// any entry that is not near 0. Throws NumericalError if no equilibrium is found.
EquilibriumCurve follow_equilibrium(const SteadyProblem& problem, std::span<const double> guess,
                                    std::span<const double> seeds);

/// The point of the curve at `fraction` of the way from `a` to its neighbour `b`.
std::optional<CurvePoint> point_between(const SteadyProblem& problem, const CurvePoint& a,
                                        const CurvePoint& b, double fraction);

}  // namespace ddesem
