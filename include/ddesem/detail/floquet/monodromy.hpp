// The monodromy operator, from which solutions that grow very fast can be removed.
#pragma once

#include <vector>

#include "ddesem/detail/floquet/variational.hpp"

namespace ddesem {

class Monodromy {
 public:
  using Vectors = std::vector<std::vector<double>>;

  /// Throws NumericalError as VariationalEquation does.
  Monodromy(const Model& model, const Orbit& orbit);

  int size() const { return static_cast<int>(equation_.state_size(0)); }
  VariationalEquation& equation() { return equation_; }

  /// Takes a state through one period.
  void apply(const double* in, double* out);

  /// Replaces by 0 the multipliers of the dominant invariant subspace that `vectors` span. Its
  /// solutions are projected out at several stages of the period, before they can grow so large
  /// that their rounding errors would drown the others.
  void deflate(Vectors vectors);

  /// An orthonormal basis of all that has been deflated.
  const Vectors& deflated() const { return deflated_.back(); }

 private:
  void advance(std::size_t stage, std::vector<double>& state);

  VariationalEquation equation_;
  std::vector<int> breakpoints_;   // Between the stages, from 0 to L.
  std::vector<Vectors> deflated_;  // At the end of each stage.
  std::vector<double> state_, next_;
};

}  // namespace ddesem
