# One libFuzzer program for each parser, built from only the sources that it needs, since
# instrumented code is slow to compile. Its seeds are in corpus/NAME.
add_custom_target(scbd_fuzzers)
# Their sources come from several parts of the core, whose local names may clash.
set(CMAKE_UNITY_BUILD OFF)

function(scbd_add_fuzzer name)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_executable(fuzz_${name} ${name}.cpp ${sources})
  target_include_directories(fuzz_${name} PRIVATE ${PROJECT_SOURCE_DIR}/core
                                                  ${PROJECT_SOURCE_DIR}/plugins)
  target_compile_definitions(fuzz_${name} PRIVATE SCBD_VERSION="${PROJECT_VERSION}"
                             SCBD_DEFAULT_LOSS="learned-likelihood")
  target_link_libraries(fuzz_${name} PRIVATE scbd::sdk fmt::fmt nlohmann_json::nlohmann_json)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(scbd_fuzzers fuzz_${name})
endfunction()

foreach(name table workbook)
  scbd_add_fuzzer(${name} core/input/table_reader.cpp core/input/table/*.cpp
                  core/input/table/workbook/*.cpp core/input/text_file.cpp
                  core/runtime/table_access.cpp core/base/names.cpp core/base/hash.cpp)
  target_link_libraries(fuzz_${name} PRIVATE ${SCBD_TABLE_LIBRARIES})
endforeach()
scbd_add_fuzzer(run_file core/input/run_file.cpp core/input/run_file/*.cpp core/input/text_file.cpp
                core/input/prior_family.cpp core/input/method_info.cpp core/base/names.cpp)
scbd_add_fuzzer(checkpoint core/store/checkpoint.cpp core/base/hash.cpp)
scbd_add_fuzzer(draws core/store/draws_csv.cpp core/base/format.cpp core/diagnostics/result.cpp
                core/base/cost.cpp core/base/version.cpp)
scbd_add_fuzzer(worker_reply plugins/simulators/command/reply.cpp)
