# find_package(scbd) gives:
#   scbd::sdk          the headers, which are all that a plugin needs
#   scbd::host         libscbd, for a program that embeds the host
#   scbd::scbd         the program
#   scbd_add_plugin()
# Every path is relative to this file, so the installation may move.
get_filename_component(_scbd_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_scbd_prefix "${_scbd_prefix}/../../.." ABSOLUTE)

if(NOT TARGET scbd::sdk)
  add_library(scbd::sdk INTERFACE IMPORTED)
  set_target_properties(scbd::sdk PROPERTIES
                        INTERFACE_INCLUDE_DIRECTORIES "${_scbd_prefix}/include")
  add_library(scbd::host SHARED IMPORTED)
  set_target_properties(scbd::host PROPERTIES IMPORTED_LOCATION "${_scbd_prefix}/lib/libscbd.so.1"
                        IMPORTED_SONAME libscbd.so.1 INTERFACE_LINK_LIBRARIES scbd::sdk)
  add_executable(scbd::scbd IMPORTED)
  set_target_properties(scbd::scbd PROPERTIES IMPORTED_LOCATION "${_scbd_prefix}/bin/scbd")
endif()
unset(_scbd_prefix)

include("${CMAKE_CURRENT_LIST_DIR}/scbdPlugin.cmake")
