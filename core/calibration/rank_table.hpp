#pragma once

#include <cstdint>
#include <vector>

#include "base/matrix.hpp"

namespace scbd {

// Gives mid_rank among fixed values, by a guide table (Chen and Asau, 1974): equal cells over their
// bulk, each of which knows where its values begin.
class RankTable {
 public:
  // There must be some values, and none may be NaN.
  explicit RankTable(Vector values);

  [[nodiscard]] size_t count() const { return sorted_.size(); }
  [[nodiscard]] double mid_rank(double x) const;

 private:
  [[nodiscard]] size_t cell_of(double x) const;

  Vector sorted_;
  double low_ = 0;
  double cells_per_unit_ = 0;
  std::vector<uint32_t> starts_;  // One more than the cells.
};

}  // namespace scbd
