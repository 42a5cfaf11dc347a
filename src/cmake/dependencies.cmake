# Finds the libraries that ddesem links and lists their targets in DDESEM_DEPENDENCIES, both for
# this build and for find_package(ddesem). PETSC_DIR, PETSC_ARCH, HDF5_ROOT, BOOST_ROOT and
# ARPACK_ROOT may be CMake variables or environment variables.

foreach(_ddesem_name PETSC_DIR PETSC_ARCH ARPACK_ROOT)
  # Cached, so that a later run of CMake without the modules loaded finds the same libraries.
  if(NOT DEFINED ${_ddesem_name})
    set(${_ddesem_name} "$ENV{${_ddesem_name}}" CACHE STRING "Selects an installation")
  endif()
endforeach()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

find_package(PkgConfig REQUIRED)
set(_ddesem_petsc PETSc)
if(PETSC_DIR)
  set(_ddesem_folder "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig")
  file(GLOB _ddesem_petsc "${_ddesem_folder}/PETSc.pc" "${_ddesem_folder}/petsc.pc")
  if(NOT _ddesem_petsc)
    message(FATAL_ERROR "There is no PETSc.pc in ${_ddesem_folder}. Check PETSC_DIR and "
                        "PETSC_ARCH; an installed PETSc has an empty PETSC_ARCH.")
  endif()
  list(GET _ddesem_petsc 0 _ddesem_petsc)
endif()
pkg_check_modules(DDESEM_PETSC REQUIRED IMPORTED_TARGET "${_ddesem_petsc}")

# Many modules call the root HDF5_DIR, which to CMake means something else.
if(NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT} AND EXISTS "$ENV{HDF5_DIR}/include/hdf5.h")
  set(HDF5_ROOT "$ENV{HDF5_DIR}")
endif()
# CMake asks h5pcc where HDF5 is, which fails in a build folder with a space in its path. It then
# searches these folders, and would not think of Debian's.
pkg_search_module(DDESEM_HDF5 QUIET hdf5-mpi)
list(APPEND CMAKE_INCLUDE_PATH ${DDESEM_HDF5_INCLUDE_DIRS})
list(APPEND CMAKE_LIBRARY_PATH ${DDESEM_HDF5_LIBRARY_DIRS})
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)

# Boost's own CMake files are newer than FindBoost, which CMake 3.30 withdrew.
find_package(Boost CONFIG REQUIRED COMPONENTS program_options HINTS ${BOOST_ROOT} $ENV{BOOST_ROOT})
set(BLA_SIZEOF_INTEGER 4)
find_package(LAPACK REQUIRED)

find_library(DDESEM_ARPACK_LIBRARY arpack HINTS ${ARPACK_ROOT} PATH_SUFFIXES lib lib64)
if(NOT DDESEM_ARPACK_LIBRARY)
  message(FATAL_ERROR "ARPACK was not found. Install arpack-ng (Debian: libarpack2-dev), or set "
                      "ARPACK_ROOT to the folder that holds its lib folder.")
endif()
if(NOT TARGET ddesem::arpack)
  add_library(ddesem::arpack UNKNOWN IMPORTED)
  set_target_properties(ddesem::arpack PROPERTIES IMPORTED_LOCATION ${DDESEM_ARPACK_LIBRARY})
endif()

set(DDESEM_DEPENDENCIES HDF5::HDF5 MPI::MPI_CXX PkgConfig::DDESEM_PETSC ddesem::arpack
                        Boost::program_options LAPACK::LAPACK ${CMAKE_DL_LIBS})
