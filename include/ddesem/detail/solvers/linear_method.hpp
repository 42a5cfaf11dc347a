// The choice of linear solver, apart from the solvers so that a study needs no PETSc header.
#pragma once

namespace ddesem {

/// How Newton's linear systems are solved.
enum class LinearMethod {
  automatic,  ///< The cheapest of dense LU, two-grid GMRES and marching; sparse LU if they fail
  direct,     ///< Dense LU for small systems, otherwise sparse LU
  twogrid,    ///< Two-grid GMRES, and sparse LU if that stalls
};

}  // namespace ddesem
