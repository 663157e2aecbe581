cmake_minimum_required(VERSION 3.22)
project(scbd VERSION 2.0.0 LANGUAGES C CXX
        DESCRIPTION "Generalised Bayesian inference with estimated losses")

option(SCBD_BUILD_TESTS "Offer the tests and benchmarks as targets, where doctest is installed" OFF)
option(SCBD_BUILD_FUZZERS "Offer the fuzzers as targets; needs Clang" OFF)
option(SCBD_UNITY "Compile each target as one unit: faster from cold, slower after a change" ON)
option(SCBD_STANDALONE "Link fmt and the C++ library into each binary, as `make wheel` does" OFF)

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/unity.cmake)

add_subdirectory(sdk)
add_subdirectory(core)
add_subdirectory(plugins)
include(cmake/install.cmake)

# All that examples/gandk.json needs: its loss, and the rules among which the program chooses.
add_custom_target(scbd_demo)
add_dependencies(scbd_demo scbd_cli plugin-gandk-mmd scbd_rules)

if(SCBD_BUILD_TESTS)
  find_package(doctest QUIET)
endif()
if(doctest_FOUND)
  enable_testing()
  add_subdirectory(tests EXCLUDE_FROM_ALL)
  add_custom_target(scbd_bench)
  if(EXISTS ${PROJECT_SOURCE_DIR}/bench/CMakeLists.txt)
    add_subdirectory(bench EXCLUDE_FROM_ALL)
  endif()
endif()
if(SCBD_BUILD_FUZZERS)
  add_subdirectory(tests/fuzz EXCLUDE_FROM_ALL)
endif()
