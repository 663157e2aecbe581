add_library(scbd_sdk INTERFACE)
add_library(scbd::sdk ALIAS scbd_sdk)
target_include_directories(scbd_sdk INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/include)
include(cmake/scbdPlugin.cmake)

# The build tree is laid out as an installation, so plugins and programs can be built against it.
include(CMakePackageConfigHelpers)
set(package ${PROJECT_BINARY_DIR}/lib/cmake/scbd)
write_basic_package_version_file(${package}/scbdConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
foreach(file scbdConfig.cmake scbdPlugin.cmake plugin.map)
  configure_file(cmake/${file} ${package}/${file} COPYONLY)
endforeach()
configure_file(cmake/scbd.pc.in ${PROJECT_BINARY_DIR}/lib/pkgconfig/scbd.pc @ONLY)

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/scbd)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/templates ${PROJECT_BINARY_DIR}/share/scbd/templates
     SYMBOLIC)

# With PYTHONPATH=build/release/python, the Python package uses this build.
set(python_package ${PROJECT_BINARY_DIR}/python/scbd)
file(MAKE_DIRECTORY ${python_package})
file(GLOB modules CONFIGURE_DEPENDS python/scbd/*.py python/scbd/py.typed)
foreach(module ${modules})
  get_filename_component(name ${module} NAME)
  file(CREATE_LINK ${module} ${python_package}/${name} SYMBOLIC)
endforeach()
file(MAKE_DIRECTORY ${python_package}/native)
foreach(folder bin lib)
  file(CREATE_LINK ../../../${folder} ${python_package}/native/${folder} SYMBOLIC)
endforeach()
