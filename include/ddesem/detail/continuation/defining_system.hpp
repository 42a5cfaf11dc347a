// What the continuation engine has to know about a curve.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

namespace ddesem::engine {

/// A point or a direction. The last entry is the parameter that the curve is followed in; what the
/// others mean is up to the defining system.
using Coordinates = std::vector<double>;

/// A point on a curve.
struct Node {
  Coordinates state;
  Coordinates tangent;
  /// The sign of the determinant of the Jacobian with the tangent as its last row; 0 if unknown.
  /// Along one curve it changes only at a branch point.
  int orientation = 0;
};

/// The equations of a curve, and the units in which it is measured. Between two calls of `adopt`
/// the units and the meaning of the coordinates stay the same.
class DefiningSystem {
 public:
  virtual ~DefiningSystem() = default;

  /// The point of the curve in the hyperplane through `guess` that lies across `from.tangent`. Its
  /// tangent is the rate at which it moves if `guess` moves along `from.tangent`. None if the
  /// correction fails.
  virtual std::optional<Node> correct(const Node& from, const Coordinates& guess) = 0;

  /// The inner product of two directions, by which steps have a length.
  virtual double product(const Coordinates& a, const Coordinates& b) const = 0;

  /// The largest entry of a direction, each in its own unit.
  virtual double largest(const Coordinates& direction) const = 0;

  /// The unit of the last coordinate.
  virtual double parameter_unit() const = 0;

  /// Makes `node` the start of the next step: adapts the discretisation to it, and takes the units
  /// from it. The parameter's rate along the tangent stays as it is. Returns false, with the units
  /// unchanged, if the node proves to be no point of the curve.
  virtual bool adopt(Node& node) = 0;

  /// The same on a finer discretisation, for a node from which no step succeeds. Returns false,
  /// with the node unchanged, if there is none.
  virtual bool refine(Node& /*node*/) { return false; }

  /// A limit on the next step, beside those that the stepper finds for itself.
  virtual double longest_step(const Node& /*from*/) const { return HUGE_VAL; }

  /// Test functions, numbered from 0. The curve ends where one falls through 0.
  virtual int tests() const { return 0; }
  virtual double test(int /*which*/, const Node& /*node*/) const { return 1; }
};

}  // namespace ddesem::engine
