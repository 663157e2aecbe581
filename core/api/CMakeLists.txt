file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(scbd_host SHARED ${sources})
add_library(scbd::host ALIAS scbd_host)
target_link_libraries(scbd_host PUBLIC scbd::sdk PRIVATE scbd_core)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# Worker threads outlive a run, so the library must stay loaded.
target_link_options(scbd_host PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
set_target_properties(scbd_host PROPERTIES OUTPUT_NAME scbd SOVERSION 1 LINK_DEPENDS ${exports})
