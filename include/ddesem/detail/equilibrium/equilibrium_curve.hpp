// Follows an equilibrium in one parameter by pseudo-arclength continuation.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// Lengths near a point are relative: each entry of the state is multiplied by its weight.
struct CurvePoint {
  std::vector<double> state;
  std::vector<double> weights;
  std::vector<double> tangent;  ///< Of length 1, towards the next point of the curve.

  double parameter() const { return state.back(); }
  double parameter_unit() const { return 1 / weights.back(); }
  /// From -1 to 1, and 0 at a fold.
  double parameter_rate() const { return tangent.back() * weights.back(); }

  /// How far `other` lies along the tangent.
  double distance_to(const CurvePoint& other) const;

  /// The state at this distance along the tangent.
  std::vector<double> ahead(double distance) const;

  /// The distance that changes the state by about its own size.
  double own_size() const;

  /// The distance to another state, in any direction.
  double gap_to(std::span<const double> other) const;

  /// Of the hyperplanes across the tangent, with normal . tangent = 1.
  std::vector<double> normal() const;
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

/// A multiple branch point. Newton's method cannot keep to one curve beside it, so a walk that
/// heads for it stops at the box with these half widths, and is joined to it by one last step.
struct CurveTerminal {
  std::vector<double> state;
  std::vector<double> extents;
};

struct CurveBounds {
  /// A walk that leads away from these parameters ends at its first branch point outside them.
  std::pair<double, double> range;
  std::pair<double, double> reach;  ///< A walk ends with its first step beyond these.
  /// For each entry of the state, a size against which it is measured while it is smaller; or 0.
  std::vector<double> least_sizes;
  std::span<const CurveTerminal> terminals;
  std::function<void()> poll{};
};

struct BoundedCurve {
  std::vector<CurvePoint> points;      ///< If it is closed, the last is the first again.
  std::array<std::string, 2> endings;  ///< Why it stops short at its first and its last point.
  std::array<bool, 2> is_joined{};     ///< Whether these are terminals.
  bool is_closed = false;
};

/// Follows the curve through `origin` both ways, like `follow_equilibrium`. It takes more care at
/// branch points, so as to stay on one curve.
BoundedCurve follow_within(const SteadyProblem& problem, const Equilibrium& origin,
                           const CurveBounds& bounds);

/// The point of the curve across the tangent of `a` from `guess`, with the weights of `a`.
std::optional<CurvePoint> point_near(const SteadyProblem& problem, const CurvePoint& a,
                                     std::vector<double> guess);

/// The point of the curve at `fraction` of the way from `a` to its neighbour `b`.
std::optional<CurvePoint> point_between(const SteadyProblem& problem, const CurvePoint& a,
                                        const CurvePoint& b, double fraction);

}  // namespace ddesem
