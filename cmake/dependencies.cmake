# docs/install.md lists these least versions. One message names all that is wrong, since pip's users
# see nothing else of the build.
set(missing "")
set(too_old "")

function(scbd_check_version name version least)
  if(version AND version VERSION_LESS least)
    set(too_old "${too_old}  ${name} is ${version}, and scbd needs ${least} or later.\n" PARENT_SCOPE)
  endif()
endfunction()

# Some packages refuse a request for an earlier major version, so none is passed to find_package.
macro(scbd_require_package name least debian_package)
  find_package(${name} QUIET)
  if(NOT ${name}_FOUND)
    string(APPEND missing " ${debian_package}")
  elseif(${name}_VERSION_STRING)  # As some of CMake's own modules call it.
    scbd_check_version(${name} ${${name}_VERSION_STRING} ${least})
  else()
    scbd_check_version(${name} "${${name}_VERSION}" ${least})
  endif()
endmacro()

macro(scbd_require_header variable header debian_package)
  find_path(${variable} ${header})
  if(NOT ${variable})
    string(APPEND missing " ${debian_package}")
  endif()
endmacro()

# Defines the target NAME for a library that comes without CMake's files.
macro(scbd_require_library name header debian_package)
  find_path(SCBD_${name}_DIR ${header})
  find_library(SCBD_${name}_LIBRARY ${name})
  if(SCBD_${name}_DIR AND SCBD_${name}_LIBRARY)
    add_library(${name} UNKNOWN IMPORTED)
    set_target_properties(${name} PROPERTIES IMPORTED_LOCATION ${SCBD_${name}_LIBRARY}
                          INTERFACE_INCLUDE_DIRECTORIES ${SCBD_${name}_DIR})
  else()
    string(APPEND missing " ${debian_package}")
  endif()
endmacro()

# The version that the macros PREFIX_MAJOR and PREFIX_MINOR of a header give, if it has them.
function(scbd_header_version result header prefix)
  set(parts "")
  if(EXISTS ${header})
    file(STRINGS ${header} parts REGEX "^#define ${prefix}_(MAJOR|MINOR) ")
  endif()
  list(TRANSFORM parts REPLACE "^.* " "")
  list(JOIN parts . version)
  set(${result} "${version}" PARENT_SCOPE)
endfunction()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  scbd_check_version(GCC ${CMAKE_CXX_COMPILER_VERSION} 11)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  scbd_check_version(Clang ${CMAKE_CXX_COMPILER_VERSION} 14)
endif()

# Highway before 1.0 may come without CMake's files, and would then seem to be missing.
find_path(SCBD_HIGHWAY_DIR hwy/highway.h)
scbd_header_version(highway_version ${SCBD_HIGHWAY_DIR}/hwy/highway.h HWY)
if(highway_version AND highway_version VERSION_LESS 1.0)
  scbd_check_version(Highway ${highway_version} 1.0)
else()
  scbd_require_package(hwy 1.0 libhwy-dev)
endif()

find_package(Threads REQUIRED)
scbd_require_package(Boost 1.74 libboost-dev)
scbd_require_package(CLI11 2.1 libcli11-dev)
scbd_require_package(Eigen3 3.4 libeigen3-dev)
scbd_require_package(EXPAT 2.2 libexpat1-dev)
scbd_require_package(fmt 9.1 libfmt-dev)
scbd_require_package(nlohmann_json 3.11 nlohmann-json3-dev)
scbd_require_package(TBB 2021.5 libtbb-dev)
scbd_require_package(ZLIB 1.2 zlib1g-dev)
scbd_require_library(minizip minizip/unzip.h libminizip-dev)
scbd_require_library(utf8proc utf8proc.h libutf8proc-dev)
scbd_require_header(SCBD_RANDOM123_DIR Random123/philox.h librandom123-dev)
scbd_require_header(SCBD_VALIJSON_DIR valijson/validator.hpp libvalijson-dev)
scbd_require_header(SCBD_XXHASH_DIR xxhash.h libxxhash-dev)
scbd_header_version(xxhash_version ${SCBD_XXHASH_DIR}/xxhash.h XXH_VERSION)
scbd_check_version(xxHash "${xxhash_version}" 0.8)

if(missing OR too_old)
  set(problems "")
  if(missing)
    string(APPEND problems "scbd needs system libraries that are missing. On Debian or Ubuntu, run\n"
           "  sudo apt-get install${missing}\nand try again. Elsewhere, install their equivalents.\n")
  endif()
  if(too_old)
    string(APPEND problems "These are installed, but too old:\n${too_old}"
           "Install newer ones anywhere and name their folder in CMAKE_PREFIX_PATH (a compiler in "
           "CXX), or install scbd's stand-alone wheel, which needs none of them.")
  endif()
  message(FATAL_ERROR "${problems}")
endif()

# For workbooks, gzip files and Unicode.
set(SCBD_TABLE_LIBRARIES EXPAT::EXPAT minizip ZLIB::ZLIB utf8proc)

add_library(scbd_fmt INTERFACE)
if(SCBD_STANDALONE)
  target_link_libraries(scbd_fmt INTERFACE fmt::fmt-header-only)
else()
  target_link_libraries(scbd_fmt INTERFACE fmt::fmt)
endif()

# Kernels are compiled for the baseline, AVX2 and AVX-512 (on Arm, NEON). Each further target
# costs build time, and the kernels assume a width that is known when compiling.
set(unwanted "HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
if(hwy_VERSION VERSION_GREATER_EQUAL 1.1)
  string(APPEND unwanted "|HWY_AVX3_DL|HWY_AVX3_ZEN4|HWY_AVX3_SPR")
endif()
if(hwy_VERSION VERSION_GREATER_EQUAL 1.3)
  string(APPEND unwanted "|HWY_AVX10_2")
endif()
set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
             "HWY_DISABLED_TARGETS=(${unwanted})")
