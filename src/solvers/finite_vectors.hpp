// A debug build of PETSc ends with an error when it meets a NaN or an infinity. So it gets zeros in
// their place, and is told of the failure by a call.
#pragma once

#include <petscksp.h>

#include <algorithm>
#include <cmath>

#include "ddesem/detail/collocation/layout.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/parallel/petsc.hpp"

namespace ddesem {

/// Collective. Whether the parts of all ranks are finite.
inline bool is_finite_everywhere(const Layout& layout, const double* part) {
  return std::isfinite(layout.maximum(max_norm(layout.size(), part)));
}

/// Collective. Sets a vector that is not finite to zero, and returns whether it did.
inline bool clear_unless_finite(const Layout& layout, double* part) {
  if (is_finite_everywhere(layout, part)) return false;
  std::fill_n(part, layout.size(), 0.0);
  return true;
}

/// Whether the matrix or the preconditioner has failed since the last factorisation. GMRES takes
/// their zeros for a solution, so its own verdict does not show this.
inline bool has_failed(KSP ksp) {
  PC preconditioner = nullptr;
  PCFailedReason reason = PC_NOERROR;
  DDESEM_PETSC(KSPGetPC(ksp, &preconditioner));
  DDESEM_PETSC(PCGetFailedReason(preconditioner, &reason));
  return reason != PC_NOERROR;
}

inline void set_failure(KSP ksp, PCFailedReason reason) {
  PC preconditioner = nullptr;
  DDESEM_PETSC(KSPGetPC(ksp, &preconditioner));
  DDESEM_PETSC(PCSetFailedReason(preconditioner, reason));
}

}  // namespace ddesem
