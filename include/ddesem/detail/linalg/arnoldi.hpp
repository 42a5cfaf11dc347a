// The eigenvalues of largest modulus of a real operator that is known by its action.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

using LinearMap = std::function<void(const double* in, double* out)>;

struct Eigenpair {
  Complex value;
  std::vector<Complex> vector;
};

struct Eigenpairs {
  std::vector<Eigenpair> pairs;  ///< By falling modulus; of two conjugates the upper one first.
  /// Orthonormal vectors that span those of `pairs`; none if these are all that the operator has.
  std::vector<std::vector<double>> basis;
};

/// The order of `Eigenpairs::pairs`.
bool is_more_dominant(Complex a, Complex b);

/// Throws NumericalError if the values of a map are not finite, or their squares would not be.
void require_finite_image(int size, const double* image);

/// From the matrix of the map, by LAPACK.
Eigenpairs all_eigenpairs(const LinearMap& map, int size);

/// At least `count` eigenpairs by ARPACK, or all of them by LAPACK if the space is small. Values
/// converge to 1e-11 of their modulus, and those below 0.01 to 1e-13. Of a multiple eigenvalue,
/// ARPACK may find fewer copies than there are. The result depends on the arguments alone; `seed`
/// chooses the starting vector. None if the iteration does not converge. Throws NumericalError if
/// the map's values are not finite.
std::optional<Eigenpairs> dominant_eigenpairs(const LinearMap& map, int size, int count,
                                              unsigned seed = 0);

/// Removes from `x` its parts along the orthonormal vectors of `basis`.
void project_out(const std::vector<std::vector<double>>& basis, double* x);

}  // namespace ddesem
