cmake_minimum_required(VERSION 3.18)
project(cpp_model LANGUAGES CXX)

find_package(ddesem REQUIRED)

add_executable(cpp_model main.cpp)
target_link_libraries(cpp_model PRIVATE ddesem::ddesem)
