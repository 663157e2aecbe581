// The random inputs of some blocks: rule -> input map -> what the loss is given.
#pragma once

#include <span>
#include <vector>

#include "base/aligned.hpp"
#include "base/random.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

// A run of points, aligned and padded for the loss.
struct PointView {
  Batch batch;
  const double* weights = nullptr;  // Null when all are 1.
};

// A block's address is its position in a stream. Only the constructor allocates.
class Points {
 public:
  // Room for `capacity` points. The plan must outlive it.
  Points(const BlockPlan& plan, size_t capacity);

  // Draws the blocks at the addresses first, first + 1, ...
  void draw(const Stream& stream, uint64_t first, size_t blocks);
  void draw(const Stream& stream, std::span<const uint64_t> addresses);

  // `first` is a multiple of kLanes; `copy` takes any other run.
  [[nodiscard]] PointView view(size_t first, size_t count) const;
  PointView copy(const PointView& source, size_t first, size_t count);

 private:
  void draw_words(const Stream& stream, uint64_t first, size_t blocks, size_t slot);
  void map_words(size_t blocks);

  const BlockPlan* plan_;
  size_t stride_;
  std::vector<uint64_t> words_;
  AlignedDoubles inputs_;
  AlignedDoubles weights_;
  std::vector<uint64_t, AlignedAllocator<uint64_t>> seeds_;
};

}  // namespace scbd
