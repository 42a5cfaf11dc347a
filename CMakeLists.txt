cmake_minimum_required(VERSION 3.18)
project(ddesem VERSION 1.0.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O3")

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc)
pkg_check_modules(ARPACK REQUIRED IMPORTED_TARGET arpack)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(Boost REQUIRED COMPONENTS program_options)
find_package(LAPACK REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS src/*/*.cpp)
add_library(ddesem STATIC ${sources})
target_include_directories(ddesem PUBLIC include)
target_compile_definitions(ddesem PRIVATE DDESEM_VERSION="${PROJECT_VERSION}")
target_compile_options(ddesem PUBLIC -Wall -Wextra -Wno-sign-compare -Wno-psabi
                              PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd -ffp-contract=fast)
target_link_libraries(ddesem PUBLIC MPI::MPI_CXX PkgConfig::PETSC PkgConfig::ARPACK HDF5::HDF5
                      Boost::program_options LAPACK::LAPACK quadmath ${CMAKE_DL_LIBS})

if(EXISTS ${PROJECT_SOURCE_DIR}/src/main.cpp)
  add_executable(ddesem_program src/main.cpp)
  set_target_properties(ddesem_program PROPERTIES OUTPUT_NAME ddesem)
  target_link_libraries(ddesem_program PRIVATE ddesem)
endif()

enable_testing()
add_subdirectory(tests)
