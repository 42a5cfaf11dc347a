// The real Schur form H = Z T Z^T of a Hessenberg matrix, through LAPACK.
#pragma once

#include <vector>

#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

/// Matrices are column-major.
class SchurForm {
 public:
  /// Throws NumericalError if LAPACK's iteration fails.
  SchurForm(int size, std::vector<double> hessenberg);

  /// In the order of T's diagonal. Conjugates are neighbours, the upper one first.
  const std::vector<Complex>& values() const { return values_; }
  /// Z
  const double* basis() const { return z_.data(); }

  /// The modulus of the last entry of H's unit eigenvector for `values()[index]`.
  double last_entry(int index) const;

  /// Moves these values to the front. Returns false if they are too close to others for that.
  bool bring_forward(const std::vector<int>& indices);

  /// The eigenvectors of T's leading block of this size. A pair of conjugates has the real and the
  /// imaginary part of the upper one's.
  std::vector<double> leading_vectors(int count) const;

 private:
  void store_values(const std::vector<double>& real, const std::vector<double>& imaginary);

  int size_;
  std::vector<double> t_, z_;
  std::vector<Complex> values_;
};

}  // namespace ddesem
