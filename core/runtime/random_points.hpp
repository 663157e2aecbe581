// Independent inputs and seeds for a batch.
#pragma once

#include <vector>

#include "base/aligned.hpp"
#include "base/normal_kernels.hpp"
#include "base/random.hpp"
#include "runtime/loss.hpp"

namespace scbd {

class RandomPoints {
 public:
  // Valid until the next draw. A shorter batch from the same stream has the same first points.
  Batch draw(Random& random, size_t count, size_t input_count, bool normal) {
    const size_t stride = padded(count);
    inputs_.assign(input_count * stride, 0.5);
    seeds_.assign(stride, 0);
    for (size_t i = 0; i < count; ++i) {
      seeds_[i] = random.word();
      for (size_t j = 0; j < input_count; ++j) {
        inputs_[j * stride + i] = random.uniform();
      }
    }
    if (normal) {
      normal_quantiles(inputs_.data(), inputs_.size());
    }
    return {count, stride, inputs_.data(), seeds_.data()};
  }

 private:
  AlignedDoubles inputs_;
  std::vector<uint64_t> seeds_;
};

}  // namespace scbd
