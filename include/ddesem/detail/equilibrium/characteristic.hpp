// The characteristic matrix of an equilibrium,  Delta(z) = z E - sum_j A_j exp(-z tau_j).
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/detail/linalg/planned_factors.hpp"
#include "ddesem/detail/support/work_meter.hpp"

namespace ddesem {

/// Delta(value) mode = 0. Of a conjugate pair it is the upper one.
struct CharacteristicRoot {
  Complex value;
  std::vector<Complex> mode;
};

class Characteristic {
 public:
  /// Linearises the model at `state`. Empty if it is not finite there or has a negative delay.
  static std::optional<Characteristic> at(const SteadyProblem& problem,
                                          std::span<const double> state, WorkMeter& meter);

  /// From merged terms in which the algebraic equations are isolated. All delays count as discrete,
  /// and `has_coefficients_of` does not apply.
  Characteristic(std::span<const LinearTerm> terms, std::vector<bool> algebraic, WorkMeter& meter);

  int size() const { return static_cast<int>(algebraic_.size()); }
  double longest_delay() const { return delays_.back(); }

  /// The size of the coefficients, as a frequency that does not depend on the variables' units.
  double rate() const { return rate_; }

  /// The sum of the moduli of the coefficients.
  double weight() const { return weight_; }

  /// Whether the two matrices differ in nothing but their delays.
  bool has_coefficients_of(const Characteristic& other) const;

  /// Roots of smaller modulus cannot be told from 0.
  double zero_radius() const;

  /// No root with Re z >= 0 has |Im z| at or above this; infinite if no such bound was found.
  double frequency_bound() const;

  /// The highest frequency that the quadrature of the model's integrals resolves.
  double resolution() const { return resolution_; }

  /// log det Delta(z), up to a constant and to multiples of 2 pi i. Not finite at a root.
  Complex log_determinant(Complex z);

  /// The part of that logarithm which the decay of single variables makes, if they are many and
  /// determinants are costly, and otherwise 0. It is continuous for Re z >= 0.
  Complex log_decay(Complex z) const;

  /// The argument of the determinant, continued from 0 at z = +infinity through the region
  /// free of roots, for Re z >= 0 and Im z >= `frequency_bound()`.
  double outer_argument(Complex z);

  /// One step of Newton's method for the root and its mode. An empty mode is a guess too.
  bool improve(CharacteristicRoot& root);

  /// Newton's method to rounding accuracy; empty if it does not converge.
  std::optional<CharacteristicRoot> refine(CharacteristicRoot guess, int iterations);

  /// About the least relative change of the terms of each equation that would make `z` a root.
  double backward_error(Complex z);

  int multiplicity(Complex root);

  /// Whether there is a root that cannot be told from 0.
  bool has_zero_root();

 private:
  Characteristic() = default;

  void assemble(std::span<const LinearTerm> terms);
  bool factor(Complex z, SparseFactors<Complex>::Pivoting pivoting);

  std::vector<bool> algebraic_;
  std::vector<double> scales_;    // Of the variables; the stored matrix is balanced by them.
  std::vector<double> diagonal_;  // The undelayed coefficient of each variable in its own equation
  std::vector<double> delays_;    // Distinct and ascending, from 0
  std::vector<MatrixPosition> positions_;  // Of the entries with terms, and then of the diagonal
  std::vector<std::size_t> first_terms_;   // Of each entry with terms, and one past the last
  std::vector<double> coefficients_;
  std::vector<int> delay_of_term_;
  std::vector<LinearTerm> pattern_;  // The coefficients without their delays; see `pattern_of`
  double rate_ = 0;
  double weight_ = 0;
  mutable std::optional<double>
      bound_;                      // Most matrices only serve to follow a root, and need none.
  std::vector<LinearTerm> terms_;  // What it will come from
  double resolution_ = 0;

  PlannedFactors<Complex> factors_;
  std::vector<Complex> exponentials_, values_, slopes_, image_;
  WorkMeter* meter_ = nullptr;
};

}  // namespace ddesem
