cmake_minimum_required(VERSION 3.22)
project(scbd VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Generalised Bayesian inference with estimated losses")

option(SCBD_BUILD_TESTS "Build the tests" OFF)

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(sdk)
add_subdirectory(core)
add_subdirectory(plugins)

if(SCBD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
