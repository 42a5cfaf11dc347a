// The form in which LAPACK and ARPACK return the eigenvectors of a real matrix.
#pragma once

#include <cstddef>
#include <vector>

#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem::lapack {

/// `packed` has those of a conjugate pair as their real and imaginary parts, in neighbouring
/// columns. `imaginary` has the imaginary parts of the eigenvalues.
std::vector<Complex> unpack_vectors(std::size_t rows, const double* packed,
                                    const std::vector<double>& imaginary);

}  // namespace ddesem::lapack
