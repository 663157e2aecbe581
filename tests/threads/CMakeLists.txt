# The executor and the journal for ThreadSanitizer, which cannot see how a oneTBB that was built
# without it hands over work. Each of oneTBB's headers is therefore replaced by plain_threads.hpp.
foreach(header global_control info parallel_for task_arena)
  file(CONFIGURE OUTPUT oneapi/tbb/${header}.h CONTENT "#include \"plain_threads.hpp\"\n")
endforeach()

set(base ${PROJECT_SOURCE_DIR}/core/base)
add_executable(test_threads journal_test.cpp ../unit/base/executor_test.cpp ../support/main.cpp
               ${base}/cost.cpp ${base}/executor.cpp ${base}/hash.cpp
               ${base}/interrupt.cpp ${base}/work.cpp)
target_include_directories(test_threads PRIVATE ${CMAKE_CURRENT_BINARY_DIR} . ${SCBD_XXHASH_DIR})
target_link_libraries(test_threads PRIVATE scbd_core_interface doctest::doctest)
set_target_properties(test_threads PROPERTIES UNITY_BUILD OFF)

if(SCBD_SANITIZE STREQUAL "thread")
  # ThreadSanitizer before LLVM 18 cannot start where the kernel randomises addresses widely.
  set(fixed_addresses setarch ${CMAKE_SYSTEM_PROCESSOR} --addr-no-randomize)
  execute_process(COMMAND ${fixed_addresses} true RESULT_VARIABLE refused OUTPUT_QUIET ERROR_QUIET)
  if(refused)
    set(fixed_addresses "")
  endif()
  add_test(NAME threads COMMAND ${fixed_addresses} $<TARGET_FILE:test_threads>)
endif()
