// The equation linearised along an orbit, as an initial value problem that is solved one mesh
// interval after another.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/collocation/sampled_derivative.hpp"
#include "ddesem/detail/linalg/sparse_factors.hpp"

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
  std::size_t state_size(int breakpoint) const;

  /// Takes a state at breakpoint `from` to that at `to`.
  void advance(int from, int to, const double* in, double* out);

  /// The state at 0 of the orbit's derivative, which solves the equation and is periodic.
  std::vector<double> drift();

  /// The solution over one period from this state, in the model's units. It is not periodic.
  Profile solution(const double* state);

 private:
  struct Field {
    int degree = 0;
    double unit = 1;            // The size of its values in `line_`.
    int first_row = 0;          // In the system of one interval.
    std::ptrdiff_t origin = 0;  // Where `line_` has its value at t = 0.
    std::vector<int> oldest;    // For each breakpoint, the first interval that is still needed.
  };
  /// Adds weights . (the values of a field in an interval) to a row of a later or the same one.
  struct Coupling {
    int row = 0;
    int field = 0;
    int interval = 0;
    const double* weights = nullptr;
  };
  /// Adds weight * (the value of a field at the interval's start) to a row.
  struct Carry {
    int row = 0;
    int field = 0;
    double weight = 0;
  };
  struct Present {
    int equation = 0;
    int component = 0;
    std::span<const double> coefficients;
  };
  struct Step {
    std::size_t couplings_end = 0;
    std::size_t carries_end = 0;
    int sparse = -1;          // Index into `sparse_`, or else
    std::size_t inverse = 0;  // where its matrix starts in `inverses_`.
  };
  struct System;

  void linearize(const Model& model, const Orbit& orbit, int degree_of_windows);
  void add_window_fields(std::vector<double>& row_factors);
  template <class Visitor>
  void for_each_coupling(const Visitor& visit) const;
  bool sort_couplings();
  void lay_out_line();
  std::vector<Present> present_terms() const;
  void assemble(int interval, std::span<const Present> present, System& system);
  void factor(System& system, Step& step);
  void march(int interval);
  std::span<double> past(const Field& field, int breakpoint);
  void read_state(int breakpoint, double* state);

  Mesh mesh_;
  int components_ = 0;
  int rows_ = 0;
  std::vector<double> scales_;
  std::vector<bool> algebraic_;
  Functional<double> functional_;
  SampledDerivative equations_, integrands_;

  std::vector<Field> fields_;  // The components, then the windows.
  std::vector<Coupling> couplings_;
  std::vector<Carry> carries_;
  std::vector<Step> steps_;  // Entry j + 1 is that of interval j.
  std::vector<double> inverses_;
  std::vector<SparseFactors<double>> sparse_;
  std::vector<double> line_;  // Each field's values, from its oldest interval to t = 1.
  std::vector<double> sums_, rises_;
};

}  // namespace ddesem
