# An outside project with a program for each source. tools/test-package.sh adds the C++ examples of the manual to it,
# builds it against an installed ketgrid and runs it.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)
enable_testing()

find_package(ketgrid 0.1 REQUIRED)
file(GLOB sources *.cpp)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ketgrid::ketgrid)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
