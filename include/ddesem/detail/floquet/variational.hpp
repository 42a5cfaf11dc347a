// The equation linearised along an orbit, as an initial value problem that is solved one mesh
// interval after another.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/collocation/interval_equations.hpp"

namespace ddesem {

/// Solutions are polynomials of one degree more than the orbit's, collocated at Radau points: these
/// damp stiff modes, which Gauss points would turn into multipliers near 1 or -1.
///
/// The state at a breakpoint is all of the solution's past that later intervals refer to, in units
/// of the components' scales. The antiderivative of each window counts as one more component, less
/// its present value. Breakpoints 0 and L have states of the same shape.
class VariationalEquation {
 public:
  /// Throws NumericalError if a delay is negative, the derivative is not finite or a step is
  /// singular.
  VariationalEquation(const Model& model, const Orbit& orbit);
  VariationalEquation(const VariationalEquation&) = delete;
  VariationalEquation& operator=(const VariationalEquation&) = delete;

  int intervals() const { return mesh_.intervals; }
  /// The whole periods that the longest delay spans.
  int remembered_periods() const;
  std::size_t state_size(int breakpoint) const;

  /// Takes a state at breakpoint `from` to that at `to`.
  void advance(int from, int to, const double* in, double* out);

  /// The state at 0 of the orbit's derivative, which solves the equation and is periodic.
  std::vector<double> drift();

  /// The solution over one period from this state, in the model's units. It is not periodic.
  Profile solution(const double* state);

 private:
  using Field = IntervalEquations::Field;

  bool linearize(const Model& model, const Orbit& orbit, int degree_of_windows);
  std::vector<Field> window_fields() const;
  void lay_out_line();
  const std::vector<Field>& fields() const { return equations_.fields(); }
  std::span<double> past(int field, int breakpoint);
  void read_state(int breakpoint, double* state);

  Mesh mesh_;
  int components_ = 0;
  std::vector<double> scales_;  // What a 1 on the line is in the model's units, for each field.
  Functional<double> functional_;
  SampledDerivative derivative_, integrands_;
  IntervalEquations equations_;

  // For each field and breakpoint, the first interval that is still needed.
  std::vector<std::vector<int>> oldest_;
  std::vector<std::ptrdiff_t> origins_;  // Where `line_` has each field's value at t = 0.
  std::vector<double> line_;             // Each field's values, from its oldest interval to t = 1.
};

}  // namespace ddesem
