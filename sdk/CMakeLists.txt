add_library(scbd_sdk INTERFACE)
add_library(scbd::sdk ALIAS scbd_sdk)
target_include_directories(scbd_sdk INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
