// y'(t) = -r y(t - 1) / M(1, sqrt(1 + y(t - 1)^2)), where M is the arithmetic-geometric mean.
// M is the limit of a loop, which a run file cannot express.
//
// The feedback is odd, so the orbit has the period 4, and y(t), y(t - 1) solve
// an ordinary differential equation from which its amplitude follows.
#include "ddesem/cli/program.hpp"
#include "ddesem/model/callable_model.hpp"

namespace {

template <class Number>
Number arithmetic_geometric_mean(Number a, Number b) {
  while (abs(a - b) > 4 * Number::epsilon * a) {
    const Number mean = (a + b) / 2;
    b = sqrt(a * b);
    a = mean;
  }
  return (a + b) / 2;
}

}  // namespace

int main(int argc, char** argv) {
  const auto right_side = [](const auto& y, const auto& p, auto& g) {
    const auto r = p[0];
    const auto delayed = y(0, 1);
    g[0] = -r * delayed / arithmetic_geometric_mean({1}, sqrt(1 + delayed * delayed));
  };
  return ddesem::run_program(
      argc, argv, ddesem::callable_model({.variables = {"y"}, .parameters = {"r"}}, right_side));
}
