// Positions side by side, so that one vector kernel works on many of them.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "base/aligned.hpp"
#include "base/matrix.hpp"

namespace scbd {

inline constexpr size_t kTileSize = 4 * kLanes;

// One number for each position of a tile.
using Across = std::array<double, kTileSize>;
// One of those for each coordinate.
using Tile = std::span<const Across>;

// The last tile is filled up with copies of the first position.
class Tiles {
 public:
  explicit Tiles(std::span<const Vector> positions)
      : dimension_(positions.front().size()),
        position_count_(positions.size()),
        values_(count() * dimension_),
        present_(count()) {
    for (size_t i = 0; i < count() * kTileSize; ++i) {
      const bool real = i < position_count_;
      present_[i / kTileSize][i % kTileSize] = real ? 1 : 0;
      for (size_t j = 0; j < dimension_; ++j) {
        values_[i / kTileSize * dimension_ + j][i % kTileSize] = positions[real ? i : 0][j];
      }
    }
  }

  [[nodiscard]] size_t dimension() const { return dimension_; }
  [[nodiscard]] size_t position_count() const { return position_count_; }
  [[nodiscard]] size_t count() const { return (position_count_ + kTileSize - 1) / kTileSize; }
  [[nodiscard]] Tile operator[](size_t t) const { return {&values_[t * dimension_], dimension_}; }
  // 1 for each position, and 0 for each copy.
  [[nodiscard]] const std::vector<Across>& present() const { return present_; }

 private:
  size_t dimension_;
  size_t position_count_;
  std::vector<Across> values_;
  std::vector<Across> present_;
};

}  // namespace scbd
