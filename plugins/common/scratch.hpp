// Scratch memory with the alignment and padding that batches promise.
#pragma once

#include <hwy/aligned_allocator.h>
#include <scbd/model.h>

#include <cstddef>

namespace scbd::plugins {

constexpr size_t padded(size_t count) { return (count + SCBD_LANES - 1) / SCBD_LANES * SCBD_LANES; }

// Grows and never shrinks, so that evaluation soon stops allocating.
class Scratch {
 public:
  // At least `count` doubles, each zero or left over from an earlier use.
  double* reserve(size_t count) {
    if (count > capacity_) {
      grow(count);
    }
    return memory_.get();
  }

 private:
  void grow(size_t count);

  hwy::AlignedFreeUniquePtr<double[]> memory_;  // NOLINT(*-avoid-c-arrays)
  size_t capacity_ = 0;
};

}  // namespace scbd::plugins
