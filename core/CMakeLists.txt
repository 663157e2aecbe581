set(layers base runtime input problem weight analysis surrogate sampler selection locate tuning
           methods calibration diagnostics store report pipeline studies)
list(TRANSFORM layers APPEND /*.cpp OUTPUT_VARIABLE patterns)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})

add_library(scbd_core STATIC ${sources})
target_include_directories(scbd_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(scbd_core SYSTEM PRIVATE ${SCBD_RANDOM123_DIR} ${SCBD_VALIJSON_DIR}
                                                    ${SCBD_XXHASH_DIR})
target_link_libraries(scbd_core
  PUBLIC scbd::sdk fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE Boost::filesystem Eigen3::Eigen hwy::hwy TBB::tbb ${SCBD_TABLE_LIBRARIES}
          ${CMAKE_DL_LIBS})
set_source_files_properties(base/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS SCBD_VERSION="${PROJECT_VERSION}")

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp check/*.cpp)
add_executable(scbd_cli ${cli_sources})
set_target_properties(scbd_cli PROPERTIES OUTPUT_NAME scbd)
target_link_libraries(scbd_cli PRIVATE scbd_core CLI11::CLI11 ${CMAKE_DL_LIBS})
add_subdirectory(cli/mpi)
add_subdirectory(api)
