file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(scbd_api OBJECT ${sources})
target_link_libraries(scbd_api PRIVATE scbd_core_interface)
scbd_optimise_lightly(scbd_api)

add_library(scbd_host SHARED ${core_objects} $<TARGET_OBJECTS:scbd_api>)
add_library(scbd::host ALIAS scbd_host)
target_link_libraries(scbd_host PUBLIC scbd::sdk PRIVATE scbd_core_interface scbd_core_libraries)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# Worker threads outlive a run, so the library must stay loaded.
target_link_options(scbd_host PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
set_target_properties(scbd_host PROPERTIES OUTPUT_NAME scbd SOVERSION 1 LINK_DEPENDS ${exports})
