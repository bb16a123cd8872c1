find_package(GTest REQUIRED)
include(GoogleTest)

# One program, test_<folder>, for each folder that holds *_test.cpp files.
file(GLOB test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM test_sources REPLACE "/.*" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder ${folders})
  add_executable(test_${folder})
  ketgrid_add_sources(test_${folder} tests/${folder})
  ketgrid_link_internals(test_${folder})
  target_include_directories(test_${folder} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(test_${folder} PRIVATE GTest::gmock GTest::gtest_main)
  # The time goes into the library, so the tests themselves are compiled for a short build.
  target_compile_options(test_${folder} PRIVATE -O0)
  if(folder MATCHES "^random_")  # Much of their time goes into their own plain solvers.
    target_compile_options(test_${folder} PRIVATE -O2)
  endif()
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()

add_dependencies(test_cli ketgrid_cli)
target_compile_definitions(test_cli PRIVATE KETGRID_PROGRAM="$<TARGET_FILE:ketgrid_cli>")
