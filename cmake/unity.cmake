# Library headers and their templates take most of the compiler's time, and a unity build pays for
# them once a target. So names in unnamed namespaces must be unique within a target.
set(CMAKE_UNITY_BUILD ${SCBD_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# A large unit soon outgrows the heap at which GCC begins to collect garbage, 128 MB by default.
if(SCBD_UNITY AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(--param=ggc-min-heapsize=800000)
endif()

# Highway includes a kernel's file again for each vector target, so that file is a unit of its own.
function(scbd_keep_kernels_apart)
  foreach(source ${ARGN})
    file(STRINGS ${source} kernel REGEX "^#define HWY_TARGET_INCLUDE" LIMIT_COUNT 1)
    if(kernel)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()
endfunction()

# For code in which a run spends little time. -Og compiles in about half the time of -O2, and is
# quicker even than -O0, which leaves more code to emit.
function(scbd_optimise_lightly target)
  if(SCBD_UNITY)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-Og>)
  endif()
endfunction()

# For numerical code whose inner loops are simple, or lie in kernels. These passes of GCC's -O2 take
# a seventh of its time, and gain such code nothing that can be measured.
function(scbd_optimise_quickly target)
  if(SCBD_UNITY AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(
      ${target} PRIVATE -fno-code-hoisting -fno-crossjumping -fno-gcse -fno-ipa-cp -fno-ipa-icf
      -fno-ipa-sra -fno-partial-inlining -fno-rerun-cse-after-loop -fno-schedule-insns2
      -fno-thread-jumps -fno-tree-tail-merge -fno-tree-vrp)
  endif()
endfunction()
