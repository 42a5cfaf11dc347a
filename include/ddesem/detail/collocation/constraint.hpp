// The affine constraints that close the boundary-value problem.
#pragma once

#include <string>
#include <vector>

#include "ddesem/support/real.hpp"

namespace ddesem {

/// sum of weight * y_component(time) + period * T + sum of weight * p_parameter = value,
/// with the signs and sizes that "left side minus right side" has as the user wrote it.
struct Constraint {
  struct Point {
    int component = 0;
    Quad time = 0;  ///< A fraction of the period.
    Quad weight = 1;
  };
  struct Parameter {
    int parameter = 0;
    Quad weight = 1;
  };

  std::vector<Point> points;
  Quad period = 0;
  std::vector<Parameter> parameters;
  Quad value = 0;
  std::string text;
};

}  // namespace ddesem
