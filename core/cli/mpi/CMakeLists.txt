option(SCBD_MPI "Build the MPI module when MPI is found" ON)
if(SCBD_MPI)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(SCBD_MPI AND MPI_C_FOUND)
  add_library(scbd_mpi MODULE module.cpp)
  target_include_directories(scbd_mpi PRIVATE ${PROJECT_SOURCE_DIR}/core)
  target_compile_definitions(scbd_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(scbd_mpi PRIVATE MPI::MPI_C)
  set_target_properties(scbd_mpi PROPERTIES
                        PREFIX "" OUTPUT_NAME scbd-mpi INSTALL_RPATH_USE_LINK_PATH ON
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/scbd)
  add_dependencies(scbd_cli scbd_mpi)
endif()
