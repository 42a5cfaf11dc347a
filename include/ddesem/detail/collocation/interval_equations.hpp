// The linearised collocation equations as an initial value problem: given the values before it,
// each mesh interval has a small system of its own.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "ddesem/detail/collocation/sampled_derivative.hpp"
#include "ddesem/detail/linalg/block_factors.hpp"

namespace ddesem {

/// The equations are  E u' = (the terms of the sources) + forcing  for a number of fields u: the
/// components, then the antiderivatives of the windows. Their values lie in one array, the line, in
/// which interval j of a field starts at origin + j degree.
class IntervalEquations {
 public:
  struct Field {
    int degree = 0;
    NodeFamily nodes = NodeFamily::legendre;
    bool algebraic = false;
    double unit = 1;  ///< What a 1 on the line is to the sources.
  };
  /// `factor` times a derivative, whose equations are those of the fields from `first_field` on.
  struct Source {
    const SampledDerivative* derivative = nullptr;
    int first_field = 0;
    double factor = 1;
  };
  /// The delayed terms that take the values of a field in an interval to the equations of a field.
  struct Coupling {
    int equation = 0;
    int field = 0;
    int interval = 0;
    std::size_t offset = 0;  ///< Of their block, which has a column for each value.
  };
  /// Where a time in another period lies: at its phase in this one, or before the origin.
  enum class Periods { folded, unrolled };

  /// Collects the terms; the sources must outlive this object's use. Unrolled, it returns false if
  /// a term refers to the future, and throws NumericalError if one is too far in the past.
  bool assign(const Mesh& mesh, std::vector<Field> fields, int components,
              std::span<const Source> sources, Periods periods);

  const std::vector<Field>& fields() const { return fields_; }

  /// The terms of an interval's equations in the values of other intervals.
  std::span<const Coupling> couplings(int interval) const {
    return {couplings_.data() + ends_[2 * interval], couplings_.data() + ends_[2 * interval + 1]};
  }

  /// Factors the systems, for fields with these origins. Returns the product of the signs of their
  /// determinants, which is 0 if one is singular.
  int factor(const std::vector<std::ptrdiff_t>& origins);

  /// The forcing of the next step, with each field's equations from `first_row` on. It starts as 0.
  double* forcing() const { return sums_.data(); }
  int first_row(int field) const { return first_rows_[field]; }

  /// Writes the values of an interval but its first to the line, and sets the forcing to 0.
  void step(int interval, double* line) const { steps(interval, interval + 1, line); }
  /// The same for the intervals from `first` to before `last`, in turn.
  void steps(int first, int last, double* line) const;

  /// The transpose of a step. The forcing is its result, until `clear_forcing`.
  void step_transposed(int interval, double* line) const;
  void clear_forcing() const;

 private:
  /// An undelayed term, with a coefficient for each collocation point.
  struct Present {
    int equation = 0;
    int field = 0;
    double factor = 0;
    const double* coefficients = nullptr;
    const SmallMatrix<double>* values = nullptr;  // Of the field at the equation's points.
    std::array<std::size_t, 2> offsets{};         // Of its block, for each of `factors_`.
  };
  /// Which of `factors_` has the system of an interval, and under which number.
  struct System {
    int pattern = 0;
    int matrix = 0;
  };
  /// A coupling while the segments that make it up are collected.
  struct Draft {
    Coupling coupling;
    int key = 0;                // Twice the interval of its equations, plus 1 if it is its own.
    std::size_t first_row = 0;  // In the numbering of the segments.
    int earlier = -1;           // The draft before it with the same columns.
  };
  /// A step adds block * (values on the line) to the forcing.
  struct Product {
    const double* block = nullptr;
    std::ptrdiff_t position = 0;
    int row = 0;
    std::int16_t height = 0, columns = 0;
  };

  bool collect(const Segments& segments, int first_equation, int first_field, Periods periods);
  void sort_couplings();
  void fill_blocks(const Segments& segments, double factor, const int* targets);
  std::span<const Coupling> inner_couplings(int interval) const {
    return {couplings_.data() + ends_[2 * interval + 1],
            couplings_.data() + ends_[2 * interval + 2]};
  }
  std::span<const Product> products(int interval) const {
    return {products_.data() + product_ends_[interval],
            products_.data() + product_ends_[interval + 1]};
  }
  int height(int field) const { return first_rows_[field + 1] - first_rows_[field]; }
  std::ptrdiff_t position(int field, int interval) const {
    return origins_[field] + std::ptrdiff_t{interval} * fields_[field].degree;
  }
  void choose_patterns();
  void list_products();
  void assemble(int interval, double* matrix);
  template <int rows>
  int scalar_steps(int first, int last, double* line) const;
  void block_step(int interval, double* line) const;

  Mesh mesh_;
  std::vector<Field> fields_;
  std::vector<int> first_rows_;
  std::vector<std::ptrdiff_t> origins_;
  std::vector<Present> present_;
  std::vector<Draft> drafts_;
  std::vector<int> targets_;  // The draft of each segment.
  std::vector<Coupling> couplings_;
  std::vector<std::size_t> ends_;  // Where each key starts in `couplings_`.
  blocks::Storage blocks_;

  // Terms in the interval's own values act on its first value through a block of one column.
  blocks::Storage carries_;
  std::vector<Product> products_;
  std::vector<std::size_t> product_ends_;

  // Intervals that a delay falls short of have more blocks than the others.
  std::array<BlockFactors, 2> factors_;
  std::vector<System> systems_;
  std::vector<const SmallMatrix<double>*> slopes_;
  std::vector<std::array<std::size_t, 2>> diagonals_;
  mutable blocks::Storage sums_;
};

}  // namespace ddesem
