// What a model sees of the solution: a function of time, in the model's own units.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ddesem {

template <class Real>
class History {
 public:
  virtual ~History() = default;

  /// Writes component `components[c]` at `times[i]` to `values[c][i]`, and its derivative with
  /// respect to time to `slopes[c][i]`. `slopes` is empty when they are not wanted. Times come in
  /// any order and number; one that is not finite gives NaN or any other value, never a fault.
  virtual void look_up(std::span<const int> components, std::span<const Real> times,
                       std::span<Real* const> values, std::span<Real* const> slopes) const = 0;

  /// Appends, ascending, the times in (from, to) at which a quadrature panel must end: the mesh
  /// points of a piecewise polynomial.
  virtual void append_cuts(Real from, Real to, std::vector<Real>& cuts) const = 0;

  /// The degree of the polynomial between two cuts.
  virtual int degree() const = 0;

  /// A length of time over which the history changes: the period of an orbit.
  virtual double time_scale() const = 0;
};

}  // namespace ddesem
