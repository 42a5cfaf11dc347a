// Approximate characteristic roots, as eigenvalues of the discretised equations.
#pragma once

#include <vector>

#include "ddesem/detail/linalg/lapack.hpp"
#include "subsystem.hpp"

namespace ddesem {

/// Those nearest to the real number `shift`, enough of them to choose `count` roots from, by
/// falling real part. Of a pair it gives the upper one, and none at all if the eigensolver fails.
/// `rate` is that of the characteristic matrix.
std::vector<Complex> candidate_roots(const Subsystem& system, double rate, double shift, int count);

}  // namespace ddesem
