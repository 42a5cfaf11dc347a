# Refuses a PETSc or an HDF5 of the wrong kind, and sets DDESEM_QUADMATH if libquadmath is needed.

set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/requirements.cpp)
file(WRITE ${probe} "#include \"${CMAKE_CURRENT_LIST_DIR}/requirements.hpp\"\nint main() {}\n")
try_compile(DDESEM_REQUIREMENTS_MET ${PROJECT_BINARY_DIR} ${probe}
            LINK_LIBRARIES ${DDESEM_DEPENDENCIES} OUTPUT_VARIABLE output)
if(NOT DDESEM_REQUIREMENTS_MET)
  if(output MATCHES "\"(ddesem needs [^\"]*)\"")
    # The indentation keeps CMake from wrapping the lines.
    message(FATAL_ERROR " ${CMAKE_MATCH_1}\n Then configure again in an empty build folder.\n"
                        " Found PETSc in ${DDESEM_PETSC_PREFIX}, HDF5 in ${HDF5_INCLUDE_DIRS}")
  endif()
  message(FATAL_ERROR "A program that uses the libraries found does not build:\n${output}")
endif()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(DDESEM_USES_QUADMATH ${PROJECT_SOURCE_DIR}/include/ddesem/support/real.hpp
                        DDESEM_QUADMATH)

# quadmath.h lies among GCC's own headers, where Clang does not look, though it can say where
# those of the GCC are whose libraries it links.
if(DDESEM_QUADMATH AND NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=include/quadmath.h
                  OUTPUT_VARIABLE quadmath_header OUTPUT_STRIP_TRAILING_WHITESPACE)
  get_filename_component(gcc_headers "${quadmath_header}" DIRECTORY)
  add_compile_options(-idirafter${gcc_headers})
endif()
