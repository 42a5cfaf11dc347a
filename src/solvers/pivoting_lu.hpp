// Sparse LU for a PETSc that has no package for it. PETSc's own LU is serial and does not pivot, so
// it fails on regular Jacobians.
#pragma once

#include <petscpc.h>

#include "ddesem/detail/collocation/jacobian.hpp"

namespace ddesem {

/// Collective. Makes `preconditioner` a shell that solves with `jacobian` by LU with partial
/// pivoting. Every rank factors the whole matrix. Returns false if that is singular.
bool install_pivoting_lu(PC preconditioner, const Jacobian& jacobian);

}  // namespace ddesem
