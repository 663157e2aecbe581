// How much a Russian-roulette weight spends on its centre, on each factor, and on depth.
#pragma once

#include "base/matrix.hpp"

namespace scbd {

struct RouletteSchedule {
  static constexpr size_t kPrefix = 24;
  static constexpr double kTail = 0.5;

  size_t centre_blocks = 1;
  size_t factor_blocks = 1;
  double shift = 0;
  Vector continuations;  // Of the levels from 1 to kPrefix.

  // P(N >= level | N >= level - 1). Always positive, so that no term of the series is lost.
  [[nodiscard]] double continuation(size_t level) const {
    return level <= continuations.size() ? continuations[level - 1] : kTail;
  }
  [[nodiscard]] size_t blocks_at(size_t depth) const {
    return centre_blocks + depth * factor_blocks;
  }
  [[nodiscard]] double mean_depth() const;
  [[nodiscard]] double mean_blocks() const;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.centre_blocks, self.factor_blocks, self.shift, self.continuations);
  }
};

// About the cheapest schedule whose weight has at most this CV when blocks are Gaussian. `noise`
// is beta^2 times the variance of one block.
RouletteSchedule plan_roulette(double noise, double cv);

}  // namespace scbd
