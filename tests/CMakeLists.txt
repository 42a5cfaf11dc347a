# Three kinds of test: a Catch2 program for each folder of unit/, its [mpi] cases again on 2 and 3
# ranks, and each pytest file of system/ and python/.

# Open MPI's settings for running several tests at once, on loopback, with more ranks than cores.
set(environment
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo)
execute_process(COMMAND id -u OUTPUT_VARIABLE user OUTPUT_STRIP_TRAILING_WHITESPACE)
if(user EQUAL 0)
  list(APPEND environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
endif()

if(DDESEM_SANITIZE)
  list(APPEND environment UBSAN_OPTIONS=print_stacktrace=1)
endif()

# Tests start in the order of their costs, the longest kind first, so that no core idles at the end.
set(kinds unit mpi python system)

# add_ddesem_test(NAME LABEL COMMAND...)
function(add_ddesem_test name label)
  add_test(NAME ${name} COMMAND ${ARGN})
  # Jobs that start together race to create and remove a shared session folder.
  set(session ${CMAKE_CURRENT_BINARY_DIR}/sessions/${name})
  file(MAKE_DIRECTORY ${session})
  list(FIND kinds ${label} cost)
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 900 COST ${cost}
                       ENVIRONMENT "${environment};OMPI_MCA_orte_tmpdir_base=${session}")
endfunction()

add_library(test_settings INTERFACE)
target_link_libraries(test_settings INTERFACE ddesem Catch2::Catch2)
target_include_directories(test_settings INTERFACE unit)
target_compile_definitions(test_settings INTERFACE DDESEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(test_settings INTERFACE -O0)

add_library(test_main OBJECT unit/main.cpp)
target_link_libraries(test_main PUBLIC test_settings)

# A compiler cache such as ccache gives up on files that use a precompiled header.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  file(CONFIGURE OUTPUT empty.cpp CONTENT "\n")
  add_library(test_header OBJECT ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
  target_link_libraries(test_header PRIVATE test_settings)
  target_precompile_headers(test_header PRIVATE unit/catch.hpp <complex> <filesystem> <span>)
endif()

file(GLOB layers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unit unit/*/*.cpp)
list(TRANSFORM layers REPLACE "/.*" "")
list(REMOVE_DUPLICATES layers)
add_custom_target(unit_tests)
foreach(layer ${layers})
  file(GLOB cases CONFIGURE_DEPENDS unit/${layer}/*.cpp)
  add_executable(test_${layer} ${cases})
  target_link_libraries(test_${layer} PRIVATE test_main)
  add_dependencies(unit_tests test_${layer})
  set_target_properties(test_${layer} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  if(TARGET test_header)
    target_precompile_headers(test_${layer} REUSE_FROM test_header)
  endif()

  # Ranks that shuffled their cases would wait for each other in different ones.
  set(command $<TARGET_FILE:test_${layer}> --order decl)
  add_ddesem_test(${layer} unit ${command})
  if(DDESEM_SANITIZE AND layer MATCHES "^(orbits|simulation)$")  # by far the longest there
    set_tests_properties(${layer} PROPERTIES COST 9)
  endif()
  foreach(file ${cases})
    file(STRINGS ${file} tagged REGEX "\\[mpi\\]")
    if(tagged)
      foreach(ranks 2 3)
        add_ddesem_test(${layer}_on_${ranks}_ranks mpi ${MPIEXEC_EXECUTABLE}
                        ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} ${command} "[mpi]")
        set_tests_properties(${layer}_on_${ranks}_ranks PROPERTIES PROCESSORS ${ranks})
      endforeach()
      break()
    endif()
  endforeach()
endforeach()

file(GLOB example CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/runs/cpp_model/*.cpp)
if(example)
  add_executable(cpp_model ${example})
  target_link_libraries(cpp_model PRIVATE ddesem)
  set_target_properties(cpp_model PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

execute_process(COMMAND bash -c "source runs/setup.sh && find_python pytest"
                WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE python
                OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT python)
  set(python python3)  # so that the tests fail, naming the module, and do not vanish
endif()
list(APPEND environment DDESEM=${PROJECT_BINARY_DIR}/ddesem DDESEM_BUILD=${PROJECT_BINARY_DIR}
     PYTHONPATH=${PROJECT_SOURCE_DIR}/postprocess)

foreach(folder system python)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/test_*.py)
  foreach(file ${files})
    string(REGEX REPLACE ".*/test_(.*)\\.py$" "${folder}_\\1" name ${file})
    add_ddesem_test(${name} ${folder} ${python} -m pytest -q -rsfE -p no:cacheprovider ${file})
    # A file whose tests were all skipped shows as skipped in CTest's summary.
    set_tests_properties(${name} PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                         SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in [0-9.]+s")
  endforeach()
endforeach()
