// The choice of linear solver, apart from the solvers so that a study needs no PETSc header.
#pragma once

namespace ddesem {

/// How Newton's linear systems are solved.
enum class LinearMethod {
  automatic,  ///< Dense LU for small systems, otherwise as `twogrid`
  direct,     ///< Dense LU for small systems, otherwise sparse LU
  twogrid,    ///< Two-grid GMRES, and sparse LU if that stalls
};

}  // namespace ddesem
