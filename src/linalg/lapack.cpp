#include "ddesem/detail/linalg/lapack.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <string>

#include "ddesem/support/error.hpp"
#include "packed_vectors.hpp"

// Fortran passes the length of each character argument after the others.
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {
void dgetrf_(const int*, const int*, double*, const int*, int*, int*);
void zgetrf_(const int*, const int*, ddesem::Complex*, const int*, int*, int*);
void dgetrs_(const char*, const int*, const int*, const double*, const int*, const int*, double*,
             const int*, int*, std::size_t);
void zgetrs_(const char*, const int*, const int*, const ddesem::Complex*, const int*, const int*,
             ddesem::Complex*, const int*, int*, std::size_t);
void dgeev_(const char*, const char*, const int*, double*, const int*, double*, double*, double*,
            const int*, double*, const int*, double*, const int*, int*, std::size_t, std::size_t);
void dggev_(const char*, const char*, const int*, double*, const int*, double*, const int*, double*,
            double*, double*, double*, const int*, double*, const int*, double*, const int*, int*,
            std::size_t, std::size_t);
void dstev_(const char*, const int*, double*, double*, double*, const int*, double*, int*,
            std::size_t);
void dgesvd_(const char*, const char*, const int*, const int*, double*, const int*, double*,
             double*, const int*, double*, const int*, double*, const int*, int*, std::size_t,
             std::size_t);
void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*,
             double*, const int*, double*, const int*, int*, int*, std::size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
void dgebal_(const char*, const int*, double*, const int*, int*, int*, double*, int*, std::size_t);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace ddesem::lapack {
namespace {

template <class Scalar>
bool has_usable_pivots(int n, const Scalar* lu) {
  for (std::size_t i = 0; i < n; ++i) {
    const Scalar pivot = lu[i * (n + 1)];
    if (pivot == Scalar(0) || !std::isfinite(std::real(pivot) + std::imag(pivot))) return false;
  }
  return true;
}

// LAPACK may loop for ever, or print and stop the process, when it meets a NaN.
void require_finite(const char* routine, const double* a, int rows, int columns) {
  const std::size_t count = static_cast<std::size_t>(rows) * columns;
  if (!std::all_of(a, a + count, [](double x) { return std::isfinite(x); })) {
    throw NumericalError(std::string("the matrix for LAPACK's ") + routine + " is not finite");
  }
}

void require_success(const char* routine, int info) {
  if (info == 0) return;
  throw NumericalError(std::string("LAPACK's ") + routine + " failed with code " +
                       std::to_string(info));
}

// Calls `call(work, size, info)` once to learn the size of the workspace and once to compute.
template <class Call>
void with_workspace(const char* routine, const Call& call) {
  double wanted = 0;
  int size = -1;
  int info = 0;
  call(&wanted, &size, &info);
  size = std::max(1, static_cast<int>(wanted));
  std::vector<double> work(size);
  call(work.data(), &size, &info);
  require_success(routine, info);
}

}  // namespace

std::vector<Complex> unpack_vectors(std::size_t rows, const double* packed,
                                    const std::vector<double>& imaginary) {
  std::vector<Complex> vectors(packed, packed + rows * imaginary.size());
  for (std::size_t j = 0; j + 1 < imaginary.size(); ++j) {
    if (imaginary[j] <= 0) continue;
    for (std::size_t i = j * rows; i < (j + 1) * rows; ++i) {
      vectors[i] = {packed[i], packed[i + rows]};
      vectors[i + rows] = std::conj(vectors[i]);
    }
  }
  return vectors;
}

bool factor(int n, double* a, int* pivots) {
  int info = 0;
  if (n > 0) dgetrf_(&n, &n, a, &n, pivots, &info);
  return has_usable_pivots(n, a);
}

bool factor(int n, Complex* a, int* pivots) {
  int info = 0;
  if (n > 0) zgetrf_(&n, &n, a, &n, pivots, &info);
  return has_usable_pivots(n, a);
}

void solve(int n, const double* lu, const int* pivots, double* b, Transpose transpose,
           int columns) {
  if (n == 0) return;
  int info = 0;
  dgetrs_(transpose == Transpose::yes ? "T" : "N", &n, &columns, lu, &n, pivots, b, &n, &info, 1);
}

void solve(int n, const Complex* lu, const int* pivots, Complex* b, Transpose transpose,
           int columns) {
  if (n == 0) return;
  int info = 0;
  zgetrs_(transpose == Transpose::yes ? "T" : "N", &n, &columns, lu, &n, pivots, b, &n, &info, 1);
}

int determinant_sign(int n, const double* lu, const int* pivots) {
  int sign = 1;
  for (std::size_t i = 0; i < n; ++i) {
    const bool is_swapped = pivots[i] != i + 1;
    if (is_swapped != (lu[i * (n + 1)] < 0)) sign = -sign;
  }
  return sign;
}

void multiply(int rows, int inner, int columns, const double* a, const double* b, double* out) {
  const double one = 1;
  const double zero = 0;
  dgemm_("N", "N", &rows, &columns, &inner, &one, a, &rows, b, &inner, &zero, out, &rows, 1, 1);
}

std::vector<Complex> eigenvalues(int n, double* a, std::vector<Complex>* vectors) {
  require_finite("dgeev", a, n, n);
  const bool wanted = vectors != nullptr;
  const int lead = std::max(n, 1);
  std::vector<double> real(n);
  std::vector<double> imaginary(n);
  std::vector<double> packed(wanted ? static_cast<std::size_t>(n) * n : 0);
  with_workspace("dgeev", [&](double* work, const int* size, int* info) {
    dgeev_("N", wanted ? "V" : "N", &n, a, &lead, real.data(), imaginary.data(), nullptr, &lead,
           packed.data(), &lead, work, size, info, 1, 1);
  });
  if (wanted) *vectors = unpack_vectors(n, packed.data(), imaginary);
  std::vector<Complex> values(n);
  for (int i = 0; i < n; ++i) values[i] = {real[i], imaginary[i]};
  return values;
}

std::vector<Complex> generalized_eigenvalues(int n, double* a, double* b) {
  require_finite("dggev", a, n, n);
  require_finite("dggev", b, n, n);
  const int lead = std::max(n, 1);
  std::vector<double> real(n);
  std::vector<double> imaginary(n);
  std::vector<double> divisor(n);
  with_workspace("dggev", [&](double* work, const int* size, int* info) {
    dggev_("N", "N", &n, a, &lead, b, &lead, real.data(), imaginary.data(), divisor.data(), nullptr,
           &lead, nullptr, &lead, work, size, info, 1, 1);
  });
  std::vector<Complex> values(n, std::numeric_limits<double>::infinity());
  for (int i = 0; i < n; ++i) {
    if (divisor[i] != 0) values[i] = {real[i] / divisor[i], imaginary[i] / divisor[i]};
  }
  return values;
}

void tridiagonal_eigenvalues(int n, double* diagonal, double* off_diagonal, double* vectors) {
  if (n == 0) return;
  require_finite("dstev", diagonal, n, 1);
  require_finite("dstev", off_diagonal, n - 1, 1);
  std::vector<double> work(vectors != nullptr ? 2 * n : 0);
  int info = 0;
  dstev_(vectors != nullptr ? "V" : "N", &n, diagonal, off_diagonal, vectors, &n, work.data(),
         &info, 1);
  require_success("dstev", info);
}

std::vector<double> singular_values(int rows, int columns, double* a, double* u, double* vt) {
  const int count = std::min(rows, columns);
  std::vector<double> values(count);
  if (count == 0) return values;
  require_finite("dgesvd", a, rows, columns);
  // Divide and conquer finds the vectors of a large matrix ten times as fast. LAPACK does not
  // divide one below this size.
  constexpr int least_divided = 26;
  if (u != nullptr && vt != nullptr && count >= least_divided) {
    std::vector<int> indices(8 * values.size());
    with_workspace("dgesdd", [&](double* work, const int* size, int* info) {
      dgesdd_("S", &rows, &columns, a, &rows, values.data(), u, &rows, vt, &count, work, size,
              indices.data(), info, 1);
    });
    return values;
  }
  with_workspace("dgesvd", [&](double* work, const int* size, int* info) {
    dgesvd_(u != nullptr ? "S" : "N", vt != nullptr ? "S" : "N", &rows, &columns, a, &rows,
            values.data(), u, &rows, vt, &count, work, size, info, 1, 1);
  });
  return values;
}

std::vector<double> balance(int n, double* a) {
  std::vector<double> scales(n);
  if (n == 0) return scales;
  require_finite("dgebal", a, n, n);
  int first = 0;
  int last = 0;
  int info = 0;
  dgebal_("S", &n, a, &n, &first, &last, scales.data(), &info, 1);
  require_success("dgebal", info);
  return scales;
}

}  // namespace ddesem::lapack
