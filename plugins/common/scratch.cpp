#include "common/scratch.hpp"

#include <algorithm>
#include <new>
#include <utility>

namespace scbd::plugins {

void Scratch::grow(size_t count) {
  auto memory = hwy::AllocateAligned<double>(count);
  if (!memory) {
    throw std::bad_alloc();
  }
  std::fill_n(memory.get(), count, 0.0);
  memory_ = std::move(memory);
  capacity_ = count;
}

}  // namespace scbd::plugins
