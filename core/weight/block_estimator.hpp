// Unbiased block estimates of the loss: the one path by which every stage calls it.
#pragma once

#include <span>

#include "base/executor.hpp"
#include "weight/points.hpp"

namespace scbd {

// For one thread. Estimates are relative to Target::offset and depend on the block's address
// alone. A false result means that theta is impossible. Only the constructor allocates.
// With one seed a batch they also depend on the blocks asked for with them, but never on the
// workers.
class BlockEstimator {
 public:
  using Theta = LossSession::Theta;

  // Draws inputs for up to `ahead` blocks at a time and keeps them, so that small blocks still
  // fill vectors and states can share inputs. The target and the plan must outlive it.
  BlockEstimator(const Target& target, const BlockPlan& plan, size_t ahead);

  // How many blocks it keeps.
  [[nodiscard]] size_t capacity() const { return capacity_; }

  // The blocks at the addresses first, first + 1, ...
  [[nodiscard]] bool estimate(LossSession& session, Theta theta, const Stream& stream,
                              uint64_t first, std::span<double> estimates);
  [[nodiscard]] bool estimate(LossSession& session, Theta theta, const Stream& stream,
                              std::span<const uint64_t> addresses, std::span<double> estimates);

  // For a slow loss: splits each call among the workers, with the same results. From then on it
  // allocates, and every process must make the same calls, outside any task.
  void spread_over(Executor& executor) { executor_ = &executor; }

 private:
  bool estimate_kept(LossSession& session, Theta theta, size_t slot, std::span<double> estimates);
  bool call_loss(LossSession& session, Theta theta, const PointView& points, double* values) const;
  [[nodiscard]] size_t piece_count(const PointView& points) const;
  bool call_in_pieces(LossSession& session, Theta theta, const PointView& points);
  bool call_spread(LossSession& session, Theta theta, const PointView& points);

  const Target* target_;
  const BlockPlan* plan_;
  size_t capacity_;
  Points kept_;
  Points aligned_;
  AlignedDoubles values_;
  Points piece_;  // Both empty unless the loss takes one seed a batch.
  AlignedDoubles piece_values_;
  Stream kept_stream_;
  uint64_t kept_first_ = 0;
  size_t kept_count_ = 0;
  Executor* executor_ = nullptr;
};

}  // namespace scbd
