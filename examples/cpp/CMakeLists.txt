cmake_minimum_required(VERSION 3.20...4.0)
project(gpfin_example LANGUAGES CXX)

if(NOT TARGET gpfin::core)
  add_subdirectory(../.. gpfin EXCLUDE_FROM_ALL)
endif()

add_executable(example example.cpp)
target_link_libraries(example PRIVATE gpfin::core)
