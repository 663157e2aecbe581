find_package(Threads REQUIRED)
find_package(Boost 1.74 QUIET COMPONENTS filesystem)
foreach(package CLI11 Eigen3 EXPAT fmt hwy nlohmann_json TBB ZLIB)
  find_package(${package} QUIET)
endforeach()
find_library(SCBD_MINIZIP minizip)
find_library(SCBD_UTF8PROC utf8proc)
find_path(SCBD_RANDOM123_DIR Random123/philox.h)
find_path(SCBD_VALIJSON_DIR valijson/validator.hpp)
find_path(SCBD_XXHASH_DIR xxhash.h)

# One message for all that is missing, since pip's users see nothing else of the build.
set(missing "")
macro(scbd_require found debian_package)
  if(NOT ${found})
    string(APPEND missing " ${debian_package}")
  endif()
endmacro()
scbd_require(Boost_FOUND libboost-filesystem-dev)
scbd_require(CLI11_FOUND libcli11-dev)
scbd_require(Eigen3_FOUND libeigen3-dev)
scbd_require(EXPAT_FOUND libexpat1-dev)
scbd_require(fmt_FOUND libfmt-dev)
scbd_require(hwy_FOUND libhwy-dev)
scbd_require(nlohmann_json_FOUND nlohmann-json3-dev)
scbd_require(TBB_FOUND libtbb-dev)
scbd_require(ZLIB_FOUND zlib1g-dev)
scbd_require(SCBD_MINIZIP libminizip-dev)
scbd_require(SCBD_UTF8PROC libutf8proc-dev)
scbd_require(SCBD_RANDOM123_DIR librandom123-dev)
scbd_require(SCBD_VALIJSON_DIR libvalijson-dev)
scbd_require(SCBD_XXHASH_DIR libxxhash-dev)
if(missing)
  message(FATAL_ERROR "scbd needs system libraries that are missing. On Debian or Ubuntu, run\n"
                      "  sudo apt-get install${missing}\n"
                      "and try again. Elsewhere, install their equivalents.")
endif()

# For workbooks, gzip files and Unicode.
set(SCBD_TABLE_LIBRARIES EXPAT::EXPAT ZLIB::ZLIB ${SCBD_MINIZIP} ${SCBD_UTF8PROC})

# Kernels are compiled for the baseline, AVX2 and AVX-512 (on Arm, NEON). Each further target
# costs build time, and the kernels assume a width that is known when compiling.
set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
