// Buffers with the alignment and padding that batches promise.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace scbd {

inline constexpr size_t kLanes = 8;

constexpr size_t padded(size_t count) { return (count + kLanes - 1) / kLanes * kLanes; }

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kLanes * sizeof(double)};

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*unused*/) {}
  T* allocate(size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* memory, size_t /*unused*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const AlignedAllocator&) const = default;
};

using AlignedDoubles = std::vector<double, AlignedAllocator<double>>;

}  // namespace scbd
