#   cmake -S . -B build -DCMAKE_PREFIX_PATH=<where scbd is> && cmake --build build
cmake_minimum_required(VERSION 3.18)
project(scbd-embedding LANGUAGES C CXX)
find_package(scbd 1.0 REQUIRED)
find_package(Threads REQUIRED)

add_executable(embed_c embed.c)
target_link_libraries(embed_c PRIVATE scbd::host)

add_executable(embed_cpp embed.cpp)
target_compile_features(embed_cpp PRIVATE cxx_std_20)
target_link_libraries(embed_cpp PRIVATE scbd::host Threads::Threads)
