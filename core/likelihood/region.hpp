// Where a round simulates, and so where the density that learns from it can be trusted.
#pragma once

#include <optional>

#include "problem/parameter_space.hpp"
#include "sampler/mixture_fit.hpp"
#include "simulations/bank.hpp"

namespace scbd {

// A mixture of t laws about a tempered posterior, on unconstrained coordinates.
struct Region {
  std::vector<Component> mixture;  // Empty for the whole prior.
  Component spread;                // Of the draws to which it was fitted, like the next.
  double entropy = 0;              // Up to a constant.
  // Its log density is below these for 3% and for 0.2% of its own draws.
  double inner_edge = -HUGE_VAL;
  double outer_edge = -HUGE_VAL;
  // The mixture's tails must not take the simulator where the prior never would.
  double least_log_prior = -HUGE_VAL;
};

Region whole_prior(const ParameterSpace& space, const Stream& stream);
Region region_about(const ParameterSpace& space, const Positions& draws, const Stream& stream);

// All that any of them covers, with the spread of the first, which must be the widest.
Region joined(const std::vector<Region>& regions);

// For one thread.
class RegionDensity {
 public:
  RegionDensity(const ParameterSpace& space, const Region& region);

  // 0 for the whole prior.
  double log_density(const Vector& position) {
    return mixture_ ? mixture_->log_density(position) : 0;
  }
  // Within the outer edge.
  Vector draw(Random& random);

 private:
  const ParameterSpace& space_;
  const Region& region_;
  std::optional<Mixture> mixture_;
};

// Where the simulator gives no rows, as the nearest batches of the bank suggest. Thread-safe.
class Border {
 public:
  Border() = default;
  Border(const Problem& problem, std::span<const BankedBatch> bank, const Region& region);

  [[nodiscard]] bool exists() const { return !refused_.empty(); }
  [[nodiscard]] bool excludes(const Vector& position) const;

 private:
  Component spread_;
  Positions succeeded_;
  Positions refused_;
  Vector evidence_;  // For each of those. It takes 1 to exclude a position.
};

// Where stored simulations lie, whatever their design. Thread-safe.
class SimulatedCloud {
 public:
  SimulatedCloud(const ParameterSpace& space, std::span<const BankedBatch> batches);

  // The share of some of these positions that have simulations on one side only, if any.
  [[nodiscard]] double share_beyond(const Positions& positions, size_t most_tried) const;

 private:
  [[nodiscard]] Vector coordinates(const Vector& position) const;
  [[nodiscard]] bool surrounds(const Vector& point) const;

  const ParameterSpace& space_;
  Component spread_;
  Positions points_;
};

}  // namespace scbd
