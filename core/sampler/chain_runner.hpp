// Advances several chains side by side, a segment at a time.
//
// Random numbers are addressed by iteration, so the draws depend neither on where segments end
// nor on how the work is shared.
#pragma once

#include <vector>

#include "analysis/draws.hpp"
#include "base/work.hpp"
#include "sampler/kernel.hpp"
#include "weight/target.hpp"

namespace scbd {

struct Segment {
  size_t draws = 0;  // Recorded in each chain.
  size_t thin = 1;
  bool positions = false;  // Record positions instead of states.
  // For warm-up only: a chain that has been held this long first redraws its weight. 0 for never.
  size_t release_after = 0;
};

class ChainRunner {
 public:
  ChainRunner(Target target, Dynamics dynamics, const Stream& stream, Work& work)
      : target_(std::move(target)), dynamics_(std::move(dynamics)), stream_(stream), work_(work) {}

  [[nodiscard]] const Dynamics& dynamics() const { return dynamics_; }
  [[nodiscard]] Work& work() const { return work_; }

  // Chains at these positions. Each draws its first weight when it is first advanced.
  static std::vector<ChainState> start(const std::vector<Vector>& positions);

  // Appends to `draws`. Changes nothing until every chain has finished the segment.
  void advance(const Proposal& proposal, const Segment& segment, std::vector<ChainState>& chains,
               std::vector<ChainDraws>& draws);

  // Of one iteration of one chain in the last segment; the same on every process. 0 before any.
  [[nodiscard]] double seconds_per_iteration() const { return seconds_per_iteration_; }

 private:
  [[nodiscard]] bool should_spread(size_t chains) const;
  [[nodiscard]] size_t slice_length(const Segment& segment) const;

  Target target_;
  Dynamics dynamics_;
  Stream stream_;
  Work& work_;
  double seconds_per_iteration_ = 0;
  bool spread_ = false;
};

}  // namespace scbd
