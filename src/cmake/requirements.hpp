// What ddesem needs of PETSc and HDF5. CMake and Makefile.cluster run this file through the
// compiler before they build anything, and show the text of an #error to the user.
#include <H5pubconf.h>
#include <petscconf.h>
#include <petscversion.h>

// clang-format off
#ifndef H5_HAVE_PARALLEL
#error "ddesem needs a parallel HDF5, and this one is serial. Set HDF5_ROOT to one built with --enable-parallel (Debian: libhdf5-openmpi-dev)."
#endif

#ifdef PETSC_USE_COMPLEX
#error "ddesem needs a PETSc with real scalars, and this one is complex. Set PETSC_DIR and PETSC_ARCH to one built with --with-scalar-type=real (Debian: libpetsc-real-dev)."
#endif

#ifndef PETSC_USE_REAL_DOUBLE
#error "ddesem needs a PETSc in double precision, even for precision = quad. Set PETSC_DIR and PETSC_ARCH to one built with --with-precision=double."
#endif

#ifdef PETSC_HAVE_64BIT_BLAS_INDICES
#error "ddesem needs a BLAS with 32-bit integers, and that of this PETSc has 64-bit ones. Set PETSC_DIR and PETSC_ARCH to one built without --with-64-bit-blas-indices."
#endif

#if PETSC_VERSION_LT(3, 15, 0)
#error "ddesem needs PETSc 3.15 or later. Set PETSC_DIR and PETSC_ARCH to a newer one."
#endif
// clang-format on
