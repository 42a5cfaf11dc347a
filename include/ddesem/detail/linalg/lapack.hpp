// Dense linear algebra through LAPACK. Matrices are column-major and contiguous: entry (i, j) of a
// matrix with r rows is at i + j * r. A matrix passed as a non-const pointer is overwritten.
#pragma once

#include <complex>
#include <vector>

namespace ddesem {

using Complex = std::complex<double>;

namespace lapack {

enum class Transpose { no, yes };

/// Replaces the n-by-n matrix `a` by its LU factors and fills n `pivots`. Returns false if a pivot
/// is zero or not finite. Allocates nothing.
bool factor(int n, double* a, int* pivots);
bool factor(int n, Complex* a, int* pivots);

/// Replaces the `columns` right-hand sides in `b` by the solutions of A x = b, or of A^T x = b (not
/// conjugated), given the results of `factor`. Allocates nothing.
void solve(int n, const double* lu, const int* pivots, double* b,
           Transpose transpose = Transpose::no, int columns = 1);
void solve(int n, const Complex* lu, const int* pivots, Complex* b,
           Transpose transpose = Transpose::no, int columns = 1);

/// The sign of the determinant, given the results of `factor`.
int determinant_sign(int n, const double* lu, const int* pivots);

/// out = A B, where A is rows-by-inner and B inner-by-columns.
void multiply(int rows, int inner, int columns, const double* a, const double* b, double* out);

// The functions below throw NumericalError if an entry is not finite or LAPACK's iteration fails.

/// The eigenvalues of the n-by-n matrix `a`. Conjugates are neighbours, the upper one first.
/// `vectors`, if given, receives the n-by-n matrix of right eigenvectors.
std::vector<Complex> eigenvalues(int n, double* a, std::vector<Complex>* vectors = nullptr);

/// The values z with det(A - z B) = 0, in the same order. A singular B gives infinite ones.
std::vector<Complex> generalized_eigenvalues(int n, double* a, double* b);

/// Replaces the n entries of `diagonal` by the eigenvalues, ascending, of the symmetric tridiagonal
/// matrix with the n - 1 entries `off_diagonal`. `vectors`, if given, receives n-by-n eigenvectors.
void tridiagonal_eigenvalues(int n, double* diagonal, double* off_diagonal,
                             double* vectors = nullptr);

/// The k = min(rows, columns) singular values of `a`, descending. If given, `u` (rows-by-k) and
/// `vt` (k-by-columns) receive the factors of A = U diag(values) V^T.
std::vector<double> singular_values(int rows, int columns, double* a, double* u = nullptr,
                                    double* vt = nullptr);

/// Powers of two d such that the rows and columns of A_ij d_j / d_i have similar norms. `a` is
/// replaced by that matrix.
std::vector<double> balance(int n, double* a);

}  // namespace lapack
}  // namespace ddesem
