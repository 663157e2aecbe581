find_package(Boost 1.74 REQUIRED COMPONENTS filesystem)
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(TBB REQUIRED)
find_package(Threads REQUIRED)
find_path(SCBD_RANDOM123_DIR Random123/philox.h REQUIRED)
find_path(SCBD_VALIJSON_DIR valijson/validator.hpp REQUIRED)
find_path(SCBD_XXHASH_DIR xxhash.h REQUIRED)

# Kernels are compiled for the baseline, AVX2 and AVX-512 (on Arm, NEON). Each further target
# costs build time, and the kernels assume a width that is known when compiling.
set_property(TARGET hwy::hwy APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
