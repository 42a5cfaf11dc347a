// The piece of a curve of equilibria between two neighbouring points.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"

namespace ddesem {

/// Places on it are fractions of the way from `a` to `b`, along the tangent of `a`. Guesses come
/// from the cubic that has the tangents of both, and so keep to the curve beside a branch point.
/// It refers to its arguments.
class CurveArc {
 public:
  CurveArc(const SteadyProblem& problem, const CurvePoint& a, const CurvePoint& b);

  const SteadyProblem& problem() const { return problem_; }
  const CurvePoint& first() const { return a_; }
  const CurvePoint& last() const { return b_; }
  double length() const { return length_; }

  std::optional<CurvePoint> point(double fraction) const;

  /// Whether a state is too near to the cubic there to belong to another curve that meets an end.
  bool is_near(std::span<const double> state, double fraction, double noise) const;

  /// The equilibrium at a value of the parameter between those at the ends.
  std::optional<std::vector<double>> state_at(double value) const;
  std::optional<CurvePoint> point_at(double value) const;

 private:
  double entry(std::size_t j, double fraction) const;
  std::vector<double> guess(double fraction) const;

  const SteadyProblem& problem_;
  const CurvePoint& a_;
  const CurvePoint& b_;
  double length_;
  double end_scale_ = 0;  // Gives the tangent of b the speed of that of a; 0 round a corner
};

/// The equilibrium at `value`, from a state close to it at which a curve has these weights.
std::optional<std::vector<double>> state_beside(const SteadyProblem& problem,
                                                std::vector<double> state, double value,
                                                std::span<const double> weights);

/// Whether the states differ by less than `tolerance` in the units of both points.
bool is_same_point(const CurvePoint& a, const CurvePoint& b, double tolerance);

/// Whether `point` lies on the curve that has these neighbouring points.
bool lies_on_curve(const SteadyProblem& problem, std::span<const CurvePoint> curve,
                   const CurvePoint& point);

}  // namespace ddesem
