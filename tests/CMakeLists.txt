file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(scbd_test_support STATIC ${support_sources})
target_include_directories(scbd_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(scbd_test_support PUBLIC scbd_core doctest::doctest)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
  "SCBD_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";SCBD_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")

# One program for each folder of unit/.
add_custom_target(scbd_unit_tests)
file(GLOB suites CONFIGURE_DEPENDS LIST_DIRECTORIES true unit/*)
foreach(suite ${suites})
  get_filename_component(name ${suite} NAME)
  file(GLOB sources CONFIGURE_DEPENDS ${suite}/*.cpp)
  add_executable(test_${name} EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(test_${name} PRIVATE scbd_test_support hwy::hwy
                        $<TARGET_NAME_IF_EXISTS:scbd_plugin_common>)
  scbd_keep_kernels_apart(${sources})
  add_dependencies(scbd_unit_tests test_${name})
  # Cases that need a public data set are a test of their own, so that CTest reports their skip.
  if(name MATCHES "^(inputs|losses)$")
    add_test(NAME ${name} COMMAND test_${name} --test-suite-exclude=public-data)
    add_test(NAME ${name}_on_public_data COMMAND test_${name} --test-suite=public-data)
    set_tests_properties(${name}_on_public_data PROPERTIES SKIP_REGULAR_EXPRESSION "cases: +0 ")
  else()
    add_test(NAME ${name} COMMAND test_${name})
  endif()
  set_tests_properties(${name} PROPERTIES LABELS unit)
endforeach()
add_subdirectory(threads)

find_library(SCBD_RAPIDCHECK rapidcheck)
target_link_libraries(test_inputs PRIVATE $<$<BOOL:${SCBD_RAPIDCHECK}>:${SCBD_RAPIDCHECK}>)

# Each source of plugins/ is a library, which no run finds unless a test names it.
add_custom_target(scbd_test_plugins)
file(GLOB sources CONFIGURE_DEPENDS plugins/*.c plugins/*.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_library(test-plugin-${name} MODULE ${source})
  set_target_properties(test-plugin-${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/plugins)
  target_link_libraries(test-plugin-${name} PRIVATE scbd::sdk m)
  add_dependencies(scbd_test_plugins test-plugin-${name})
endforeach()
add_dependencies(scbd_unit_tests scbd_plugins scbd_test_plugins)

add_custom_target(scbd_tests)
add_dependencies(scbd_tests scbd_unit_tests)

# The embedding examples run here too, and so under the sanitizers.
if(TARGET scbd_host)
  foreach(language c cpp)
    add_executable(embed_${language} ${PROJECT_SOURCE_DIR}/examples/embedding/embed.${language})
    target_link_libraries(embed_${language} PRIVATE scbd::host Threads::Threads)
    # The library's instrumented C++ needs the sanitizers' C++ runtime.
    set_target_properties(embed_${language} PROPERTIES LINKER_LANGUAGE CXX)
    add_test(NAME embed_${language} COMMAND embed_${language})
    add_dependencies(scbd_unit_tests embed_${language})
  endforeach()
  target_link_libraries(test_api PRIVATE scbd::host)
endif()
