#   cmake -S . -B build -DCMAKE_PREFIX_PATH=<where scbd is> && cmake --build build
#   scbd run median.json
cmake_minimum_required(VERSION 3.18)
project(scbd-example-plugins LANGUAGES C CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
find_package(scbd 1.0 REQUIRED)

scbd_add_plugin(median median.c)
scbd_add_plugin(antithetic antithetic.cpp)
scbd_add_plugin(box-muller box_muller.c)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  scbd_add_plugin(median-fortran median.f90)
endif()
