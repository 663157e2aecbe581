# Library headers and their templates take most of the compiler's time, and a unity build pays for
# them once a target. So names in unnamed namespaces must be unique within a target.
set(CMAKE_UNITY_BUILD ${SCBD_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# A large unit soon outgrows the heap at which GCC begins to collect garbage, 128 MB by default.
if(SCBD_UNITY AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(--param=ggc-min-heapsize=500000)
endif()

set(SCBD_DEAR_PASSES "")
set(SCBD_DEAR_LIGHT_PASSES "")
# These passes take a sixth of GCC's time at -O2, and gain nothing that can be measured in code whose
# inner loops are simple. The second list does the same for -Og.
if(SCBD_UNITY AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_BUILD_TYPE STREQUAL "Release")
  set(SCBD_DEAR_PASSES code-hoisting crossjumping gcse ipa-bit-cp ipa-cp ipa-icf ipa-sra ipa-vrp
      partial-inlining reorder-blocks-and-partition rerun-cse-after-loop schedule-insns2
      thread-jumps tree-pre tree-tail-merge tree-vrp)
  set(SCBD_DEAR_LIGHT_PASSES combine-stack-adjustments compare-elim cprop-registers
      forward-propagate guess-branch-probability ipa-profile ipa-reference ipa-reference-addressable
      reorder-blocks shrink-wrap split-wide-types tree-copy-prop tree-fre tree-sink tree-slsr)
endif()

# Highway includes a kernel's file again for each vector target, so that file is a unit of its own.
# It gets every pass.
function(scbd_keep_kernels_apart)
  list(TRANSFORM SCBD_DEAR_PASSES PREPEND -f OUTPUT_VARIABLE passes)
  foreach(source ${ARGN})
    file(STRINGS ${source} kernel REGEX "^#define HWY_TARGET_INCLUDE" LIMIT_COUNT 1)
    if(kernel)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                       COMPILE_OPTIONS "${passes}")
    endif()
  endforeach()
endfunction()

# For numerical code that leaves its heavy loops to kernels.
function(scbd_optimise_quickly target)
  list(TRANSFORM SCBD_DEAR_PASSES PREPEND -fno- OUTPUT_VARIABLE skipped)
  target_compile_options(${target} PRIVATE ${skipped})
endfunction()

# For code in which a run spends little time. -Og compiles in about half the time of -O2, and is
# quicker even than -O0, which leaves more code to emit.
function(scbd_optimise_lightly target)
  if(SCBD_UNITY)
    list(TRANSFORM SCBD_DEAR_LIGHT_PASSES PREPEND -fno- OUTPUT_VARIABLE skipped)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-Og> ${skipped})
  endif()
endfunction()
