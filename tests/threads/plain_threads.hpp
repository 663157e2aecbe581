// What the executor uses of oneTBB, on threads whose starts and ends ThreadSanitizer can see.
#pragma once

#include <cstddef>
#include <thread>
#include <vector>

namespace tbb {

namespace info {
inline int default_concurrency() { return 4; }
}  // namespace info

struct global_control {
  enum parameter { max_allowed_parallelism };
  global_control(parameter /*which*/, size_t /*value*/) {}
  static size_t active_value(parameter /*which*/) { return 4; }
};

struct task_arena {
  explicit task_arena(int /*threads*/) {}
  template <class Body>
  void execute(const Body& body) {
    body();
  }
};

template <class Body>
void parallel_for(size_t first, size_t last, const Body& body) {
  std::vector<std::thread> threads;
  for (size_t index = first; index < last; ++index) threads.emplace_back(body, index);
  for (std::thread& thread : threads) thread.join();
}

}  // namespace tbb
