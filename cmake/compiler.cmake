# A warning that only another compiler gives must not stop a user's build.
set(compiler "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} ${CMAKE_SYSTEM_PROCESSOR}")
set(compiler_is_tested OFF)
if(compiler MATCHES "^(GNU 12\\.2|Clang 14)\\..* x86_64$")
  set(compiler_is_tested ON)
endif()
option(SCBD_WERROR "Treat warnings as errors" ${compiler_is_tested})
set(SCBD_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_C_FLAGS_SANITIZE "-O1 -gline-tables-only")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -gline-tables-only")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_C_STANDARD 99)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# The build tree has the layout of an installed one, so plugins are found the same way.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# Without contraction, a sum rounds the same way wherever the compiler inlines it.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers -ffp-contract=off
                    -fno-math-errno)
if(SCBD_WERROR)
  add_compile_options(-Werror)
endif()
if(SCBD_STANDALONE)
  # Hidden, so that this C++ library never mixes with the system's in one process.
  # The shared libraries that we link to find the system's when they are loaded.
  add_link_options(-static-libstdc++ LINKER:--exclude-libs,ALL LINKER:--gc-sections
                   LINKER:--allow-shlib-undefined)
endif()
if(SCBD_SANITIZE)
  add_compile_options(-fsanitize=${SCBD_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${SCBD_SANITIZE})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND SCBD_SANITIZE MATCHES "address")
    # Inline checks on every pointer take most of the time to compile. The address sanitizer still
    # catches null, stray and freed pointers.
    add_compile_options(-fsanitize-address-outline-instrumentation
                        -fno-sanitize=alignment,function,null,object-size,pointer-overflow,vptr)
  endif()
endif()

find_program(SCBD_CCACHE ccache)
if(SCBD_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let a second checkout reuse the cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
                                  CCACHE_NOHASHDIR=1 ${SCBD_CCACHE})
endif()
