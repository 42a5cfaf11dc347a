cmake_minimum_required(VERSION 3.18)

set(version_file ${CMAKE_CURRENT_SOURCE_DIR}/postprocess/ddesem/_version.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
file(STRINGS ${version_file} version REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(ddesem VERSION ${version} LANGUAGES C CXX
        DESCRIPTION "Periodic orbits of delay differential equations by spectral elements")

set(DDESEM_TESTS AUTO CACHE STRING "Build the tests: ON, OFF, or AUTO (if Catch2 is installed)")
set_property(CACHE DDESEM_TESTS PROPERTY STRINGS AUTO ON OFF)
option(DDESEM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O3")

# Makefile.cluster reads these two lines. There is no -march: support/simd.hpp picks the vector
# instructions at run time.
set(warning_flags -Wall -Wextra -Wno-sign-compare -Wno-psabi)
set(kernel_flags -fno-math-errno -fno-trapping-math -fopenmp-simd -ffp-contract=fast)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND warning_flags -Wno-restrict)  # false alarms on adding strings
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_UNITY_BUILD)
  list(APPEND warning_flags -Wno-subobject-linkage)  # GCC takes the included sources for headers
endif()

include(src/cmake/dependencies.cmake)
include(src/cmake/requirements.cmake)

if(DDESEM_SANITIZE)
  # Any finding ends the program. -Og and -g1 keep the build short, and a report still has lines.
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  set(CMAKE_CXX_FLAGS_RELEASE "-Og -g1 -fno-omit-frame-pointer")
  add_compile_definitions(DDESEM_SANITIZE _GLIBCXX_ASSERTIONS)
  add_compile_options(${sanitizers})
  add_link_options(${sanitizers})
endif()

file(GLOB sources CONFIGURE_DEPENDS src/*/*.cpp)
add_library(ddesem STATIC ${sources})
add_library(ddesem::ddesem ALIAS ddesem)
target_compile_features(ddesem PUBLIC cxx_std_20)
target_include_directories(ddesem PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_definitions(ddesem PRIVATE DDESEM_VERSION="${PROJECT_VERSION}")
target_compile_options(ddesem PUBLIC "$<BUILD_INTERFACE:${warning_flags};${kernel_flags}>")
target_link_libraries(ddesem PUBLIC ${DDESEM_DEPENDENCIES} $<$<BOOL:${DDESEM_QUADMATH}>:quadmath>)
if(DDESEM_SANITIZE)
  # Only developers make this build. The sanitizers' own code misleads GCC about what is set.
  target_compile_options(ddesem PRIVATE -Werror $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endif()

# With -DCMAKE_UNITY_BUILD=ON each folder is compiled as one file, which suits a clean build.
set_target_properties(ddesem PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  string(REGEX REPLACE ".*/([^/]+)/[^/]+$" "\\1" folder ${source})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

add_executable(ddesem_program src/main.cpp)
set_target_properties(ddesem_program PROPERTIES OUTPUT_NAME ddesem)
target_link_libraries(ddesem_program PRIVATE ddesem)

include(src/cmake/released_headers.cmake)
include(src/cmake/install.cmake)

file(GLOB benchmarks CONFIGURE_DEPENDS runs/benchmark/*.cpp)
foreach(source ${benchmarks})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(bench_${name} PRIVATE ddesem)
endforeach()

if(DDESEM_TESTS STREQUAL AUTO)
  find_package(Catch2 QUIET)
  if(NOT Catch2_FOUND)
    message(STATUS "Catch2 was not found, so the tests are left out")
  endif()
elseif(DDESEM_TESTS)
  find_package(Catch2 REQUIRED)
endif()
if(Catch2_FOUND)
  enable_testing()
  add_subdirectory(tests)
endif()
