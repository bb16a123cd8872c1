# An outside project, built against an installed ketgrid by tools/test-package.sh.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

find_package(ketgrid 0.1 REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE ketgrid::ketgrid)
