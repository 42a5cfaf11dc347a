// Francis's QR iteration for small matrices, on which LAPACK's is slowed by its many calls.
#pragma once

namespace ddesem {

/// Replaces the n-by-n Hessenberg matrix `h` by its real Schur form T, and `z` by z Q, where
/// H = Q T Q^T. The eigenvalues go to `real` and `imaginary`, as from LAPACK's dhseqr. Returns
/// false if the iteration does not converge; `h` and `z` are then as they were.
bool hessenberg_qr(int n, double* h, double* z, double* real, double* imaginary);

}  // namespace ddesem
