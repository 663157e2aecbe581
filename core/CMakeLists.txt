# The core is compiled in two parts, each of which is one unit of a unity build.
add_library(scbd_core_interface INTERFACE)
target_include_directories(scbd_core_interface INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(scbd_core_interface INTERFACE scbd::sdk scbd_fmt nlohmann_json::nlohmann_json
                                                    Threads::Threads)

add_library(scbd_core_libraries INTERFACE)
target_include_directories(scbd_core_libraries SYSTEM INTERFACE ${SCBD_RANDOM123_DIR}
                                                      ${SCBD_VALIJSON_DIR} ${SCBD_XXHASH_DIR})
target_link_libraries(scbd_core_libraries INTERFACE Boost::boost Eigen3::Eigen hwy::hwy TBB::tbb
                                                    ${SCBD_TABLE_LIBRARIES} ${CMAKE_DL_LIBS})

# A part holds the sources that match its patterns and that no earlier part took.
set(taken "")
macro(scbd_add_part name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  list(FILTER sources INCLUDE REGEX "\\.cpp$")
  list(REMOVE_ITEM sources ${taken})
  list(APPEND taken ${sources})
  add_library(${name} OBJECT ${sources})
  target_link_libraries(${name} PRIVATE scbd_core_interface scbd_core_libraries)
  scbd_keep_kernels_apart(${sources})
endmacro()

# Settings, JSON, reports and the stages' decisions take most of the compiler's time, and little of
# a run's. The one file of store/ that is held back here formats every draw.
file(GLOB taken store/draws_csv.cpp)
file(GLOB commands CONFIGURE_DEPENDS cli/*.cpp check/*.cpp)
list(FILTER commands EXCLUDE REGEX "/main\\.cpp$")
scbd_add_part(scbd_control input/run_file.cpp input/run_file/* runtime/creation.cpp
              runtime/library.cpp runtime/options.cpp runtime/registry.cpp runtime/schema_check.cpp
              runtime/assumptions.cpp runtime/model_info.cpp runtime/simulated_columns.cpp
              runtime/times.cpp runtime/absent_simulator.cpp input/method_info.cpp
              input/binary_table.cpp problem/stored_tables.cpp
              input/prior_family.cpp input/table/workbook/archive.cpp
              input/table/workbook/formulas.cpp input/table/workbook/workbook.cpp
              problem/first_beta.cpp problem/prior_assignment.cpp problem/prior_force.cpp
              problem/problem.cpp problem/problem_checks.cpp selection/ordered.cpp
              selection/reports.cpp selection/screen.cpp selection/states.cpp
              calibration/automatic_beta.cpp calibration/data_checks.cpp
              calibration/rank_report.cpp calibration/mean_features.cpp calibration/robustness.cpp calibration/simulations.cpp
              locate/* preflight/* tuning/* methods/*
              diagnostics/* store/* report/* pipeline/* studies/* ${commands})
target_link_libraries(scbd_control PRIVATE CLI11::CLI11)
scbd_optimise_lightly(scbd_control)
list(POP_FRONT taken)
scbd_add_part(scbd_numerics base/* runtime/* input/* problem/* weight/* analysis/* surrogate/*
              sampler/* selection/* simulations/* likelihood/* calibration/* store/*)
scbd_optimise_quickly(scbd_numerics)
set_property(SOURCE base/version.cpp PROPERTY COMPILE_DEFINITIONS SCBD_VERSION="${PROJECT_VERSION}"
             SCBD_DEFAULT_LOSS="learned-likelihood")

# The linker keeps the first copy of an inline function, so the optimised part comes first.
set(core_objects $<TARGET_OBJECTS:scbd_numerics> $<TARGET_OBJECTS:scbd_control>)

# For tests and benchmarks.
add_library(scbd_core STATIC EXCLUDE_FROM_ALL ${core_objects})
target_link_libraries(scbd_core PUBLIC scbd_core_interface PRIVATE scbd_core_libraries)

add_executable(scbd_cli ${core_objects} cli/main.cpp)
set_target_properties(scbd_cli PROPERTIES OUTPUT_NAME scbd)
target_link_libraries(scbd_cli PRIVATE scbd_core_interface scbd_core_libraries)

add_subdirectory(cli/mpi)
add_subdirectory(api)
