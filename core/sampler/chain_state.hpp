#pragma once

#include <cstdint>

#include "base/matrix.hpp"
#include "base/signed_log.hpp"

namespace scbd {

// A point of the extended space (theta, xi) of Algorithm 1.
struct ChainPoint {
  Vector position;
  Vector state;
  double log_prior = 0;  // Of the position.
  SignedLog weight;
  Vector memory;  // What a method keeps of xi: block addresses, or a velocity.

  // Far cheaper than three moves.
  void swap(ChainPoint& other) noexcept {
    position.swap(other.position);
    state.swap(other.state);
    std::swap(log_prior, other.log_prior);
    std::swap(weight, other.weight);
    memory.swap(other.memory);
  }
};

struct MoveCount {
  uint64_t proposed = 0;
  uint64_t accepted = 0;

  MoveCount& operator+=(const MoveCount& other) {
    proposed += other.proposed;
    accepted += other.accepted;
    return *this;
  }
  [[nodiscard]] double rate() const {
    return static_cast<double>(accepted) / static_cast<double>(proposed);
  }
};

struct ChainCounts {
  MoveCount walks;
  MoveCount jumps;  // Independence proposals.
  uint64_t longest_rejection_run = 0;
};

// All that a chain needs to go on.
struct ChainState {
  ChainPoint point;
  uint64_t iteration = 0;      // The address of the next random numbers.
  uint64_t rejection_run = 0;  // Rejections since the last move.
  ChainCounts counts;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    auto& point = self.point;
    auto& counts = self.counts;
    visit(point.position, point.state, point.log_prior, point.weight.sign, point.weight.log_abs,
          point.memory, self.iteration, self.rejection_run, counts.walks.proposed,
          counts.walks.accepted, counts.jumps.proposed, counts.jumps.accepted,
          counts.longest_rejection_run);
  }
};

}  // namespace scbd
