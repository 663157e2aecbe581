// Buffers with the alignment and padding that batches promise.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace scbd {

inline constexpr size_t kLanes = 8;

constexpr size_t padded(size_t count) { return (count + kLanes - 1) / kLanes * kLanes; }

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr size_t kAlignment = kLanes * sizeof(double);

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*unused*/) {}
  // glibc's own aligned allocation does not reuse what was freed, and grows by hundreds of MB.
  // The byte before the buffer holds its distance from the start of the allocation.
  T* allocate(size_t count) {
    auto* start = static_cast<unsigned char*>(::operator new(count * sizeof(T) + kAlignment));
    const size_t gap = kAlignment - reinterpret_cast<uintptr_t>(start) % kAlignment;
    start[gap - 1] = static_cast<unsigned char>(gap);
    return reinterpret_cast<T*>(start + gap);
  }
  void deallocate(T* memory, size_t /*unused*/) {
    auto* bytes = reinterpret_cast<unsigned char*>(memory);
    ::operator delete(bytes - bytes[-1]);
  }
  bool operator==(const AlignedAllocator&) const = default;
};

using AlignedDoubles = std::vector<double, AlignedAllocator<double>>;

}  // namespace scbd
