# One folder is one plugin. Plugins see sdk/ and common/, never core/.
add_custom_target(scbd_plugins)
add_custom_target(scbd_rules)

file(GLOB common_sources CONFIGURE_DEPENDS common/*.cpp)
if(common_sources)
  add_library(scbd_plugin_common STATIC ${common_sources})
  target_include_directories(scbd_plugin_common PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(scbd_plugin_common PUBLIC scbd::sdk hwy::hwy PRIVATE Eigen3::Eigen)
  scbd_keep_kernels_apart(${common_sources})
endif()

file(GLOB folders CONFIGURE_DEPENDS LIST_DIRECTORIES true losses/* rules/* simulators/*)
foreach(folder ${folders})
  get_filename_component(name ${folder} NAME)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  scbd_add_plugin(plugin-${name} ${sources})
  scbd_keep_kernels_apart(${sources})
  set_target_properties(plugin-${name} PROPERTIES OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/scbd/plugins)
  target_include_directories(plugin-${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(plugin-${name} PRIVATE SCBD_VERSION="${PROJECT_VERSION}")
  target_link_libraries(plugin-${name} PRIVATE hwy::hwy Eigen3::Eigen Boost::boost
                        $<TARGET_NAME_IF_EXISTS:scbd_plugin_common>)
  add_dependencies(scbd_plugins plugin-${name})
  if(folder MATCHES "/rules/[^/]*$")
    add_dependencies(scbd_rules plugin-${name})
  endif()
endforeach()
