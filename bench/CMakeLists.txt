add_library(bench-plugin MODULE plugin.cpp)
target_link_libraries(bench-plugin PRIVATE scbd::sdk)

add_library(bench-avx2-only MODULE avx2_only.cpp)
target_link_libraries(bench-avx2-only PRIVATE hwy::hwy)

add_executable(bench-rule-speed rule_speed.cpp)
target_link_libraries(bench-rule-speed PRIVATE scbd_core)

add_executable(bench-kernel-cost kernel_cost.cpp)
target_link_libraries(bench-kernel-cost PRIVATE scbd_plugin_common)

file(GLOB learner ${PROJECT_SOURCE_DIR}/plugins/losses/learned-likelihood/*.cpp)
list(FILTER learner EXCLUDE REGEX "/learned_likelihood.cpp$")
add_executable(bench-training-speed training_speed.cpp ${learner})
scbd_keep_kernels_apart(training_speed.cpp ${learner})
target_include_directories(bench-training-speed PRIVATE .)
target_link_libraries(bench-training-speed PRIVATE scbd_plugin_common Eigen3::Eigen)

set_target_properties(bench-plugin bench-avx2-only PROPERTIES PREFIX ""
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(scbd_bench bench-plugin bench-avx2-only bench-rule-speed bench-kernel-cost
                 bench-training-speed scbd_test_plugins)
