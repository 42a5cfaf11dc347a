# Writes a forwarding header for each row of src/released/headers.txt, so that a program which
# includes a header of release 1.0 still compiles. The library's own sources cannot see them.

set(released_headers ${PROJECT_BINARY_DIR}/released)
set(table ${PROJECT_SOURCE_DIR}/src/released/headers.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
file(STRINGS ${table} rows REGEX "^[a-z]")
foreach(row ${rows})
  string(REGEX MATCHALL "[^: ]+" names "${row}")
  list(POP_FRONT names header)
  list(TRANSFORM names REPLACE ".+" "#include \"ddesem/\\0.hpp\"\n")
  list(JOIN names "" includes)
  file(CONFIGURE OUTPUT ${released_headers}/ddesem/${header}.hpp CONTENT
       "// Deprecated: kept for programs written against release 1.0.\n#pragma once\n\n${includes}")
endforeach()
target_include_directories(ddesem INTERFACE $<BUILD_INTERFACE:${released_headers}>)
