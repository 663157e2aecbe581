// Repeated weights at fixed states: what the race, the screen, the audit and the studies measure.
#pragma once

#include <optional>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "weight/block_plan.hpp"
#include "weight/tally.hpp"

namespace scbd {

struct TrialSetup {
  BlockDesign design;
  std::vector<size_t> block_counts;  // The blocks are drawn once and serve each of these K.
  std::vector<Vector> states;
  Stream stream;
  bool common_streams = false;  // The same inputs at every state.
  size_t batches = 1;           // Independent and of equal size, for resampling.
};

using BatchTallies = std::vector<std::vector<Tally>>;  // By state, then by batch.

class Trials {
 public:
  Trials(Target target, TrialSetup setup);

  // Adds this many blocks to every batch at every state. A K that does not divide it wastes some.
  void extend(size_t blocks, Work& work);

  [[nodiscard]] const TrialSetup& setup() const { return setup_; }
  [[nodiscard]] size_t blocks_per_batch() const { return blocks_; }

  // `k` is a position in TrialSetup::block_counts.
  [[nodiscard]] const BatchTallies& batches(size_t k = 0) const { return tallies_[k]; }
  [[nodiscard]] std::vector<Tally> totals(size_t k = 0) const;  // By state.

 private:
  void extend_once(size_t blocks, Work& work);
  [[nodiscard]] std::vector<Tally> measure(size_t batch, std::span<const Vector> states,
                                           size_t first_state, size_t blocks, Cost& cost,
                                           const Executor& executor) const;

  Target target_;
  TrialSetup setup_;
  BlockPlan plan_;
  size_t blocks_ = 0;
  std::vector<BatchTallies> tallies_;
};

// The tally at each state of `repeats` independent weights.
std::vector<Tally> tally_states(const Target& target, const Candidate& candidate,
                                const std::vector<Vector>& states, size_t repeats,
                                const Stream& stream, Work& work);

// The exact loss at each state, relative to Target::offset; NaN where it is impossible.
Vector reference_losses(const Target& target, const std::vector<Vector>& states, Work& work);

}  // namespace scbd
