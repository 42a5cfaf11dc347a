// All that differs between the versions of PETSc. The code uses the newest names, and older
// versions get them here.
#pragma once

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 25, 0)
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

// The old name is deprecated from 3.26.
#if PETSC_VERSION_LT(3, 18, 0)
#define SNESLINESEARCHNONE SNESLINESEARCHBASIC
#endif

#if PETSC_VERSION_LT(3, 17, 0)
#define PetscCall(call)                     \
  do {                                      \
    const PetscErrorCode petsc_code = call; \
    CHKERRQ(petsc_code);                    \
  } while (false)
#endif

#if PETSC_VERSION_LT(3, 16, 0)
#include <petscpc.h>

template <class Context>
PetscErrorCode PCShellGetContext(PC preconditioner, Context** context) {
  return PCShellGetContext(preconditioner, reinterpret_cast<void**>(context));
}
#endif
