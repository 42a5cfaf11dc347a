# One Catch2 program for each folder of unit/.
add_library(test_main OBJECT unit/main.cpp)
target_link_libraries(test_main PUBLIC ddesem)
target_include_directories(test_main PUBLIC unit)
target_compile_options(test_main PUBLIC -O0)

foreach(layer support polynomial model collocation analysis continuation sweep io cli)
  file(GLOB cases CONFIGURE_DEPENDS unit/${layer}/*.cpp)
  if(cases)
    add_executable(test_${layer} ${cases})
    target_link_libraries(test_${layer} PRIVATE test_main)
    add_test(NAME ${layer} COMMAND test_${layer} --order decl)
  endif()
endforeach()
