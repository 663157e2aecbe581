cmake_minimum_required(VERSION 3.22)
project(scbd VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Generalised Bayesian inference with estimated losses")

option(SCBD_BUILD_TESTS "Offer the tests and benchmarks as targets, where doctest is installed" OFF)
option(SCBD_BUILD_FUZZERS "Offer the fuzzers as targets; needs Clang" OFF)

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(sdk)
add_subdirectory(core)
add_subdirectory(plugins)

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
