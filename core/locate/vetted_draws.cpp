#include "locate/vetted_draws.hpp"

#include <algorithm>
#include <cmath>

#include "selection/states.hpp"
#include "surrogate/weight_noise.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {

Positions vetted_draws(const Target& target, const Surrogate& surrogate, const PilotEstimate& pilot,
                       const Stream& stream, Work& work) {
  // The outermost draws are simulated in batches of this many, with this variance at a typical
  // draw, for as long as this many of a batch have a loss this many nats above the surrogate's.
  constexpr size_t kVettedDraws = 24;
  constexpr size_t kMostVettedBatches = 10;
  constexpr double kVettingTau2 = 0.3;
  constexpr size_t kDroppedToGoOn = 6;
  constexpr double kInventedNats = 6;
  // When fewer draws are left, the fault is not in the tails, and all stay for the checks to judge.
  constexpr double kLeastVettedShare = 0.5;
  const auto rows =
      static_cast<size_t>(rows_for_variance(surrogate, pilot.positions, target.beta, kVettingTau2));
  std::vector<size_t> order = order_by_radius(pilot);
  Positions kept = pilot.positions;
  for (size_t batch = 0; batch < kMostVettedBatches; ++batch) {
    SimulationRequest request{{}, rows, stream.child(batch), &surrogate.basis()};
    for (; request.positions.size() < kVettedDraws && !order.empty(); order.pop_back()) {
      request.positions.push_back(pilot.positions[order.back()]);
    }
    size_t dropped = 0;
    for (const SimulatedState& state : simulate_states(target, request, work)) {
      const double loss =
          state.possible() ? all_pairs_loss(state.halves, state.halves.size() / 2) : HUGE_VAL;
      if (target.beta * (loss - surrogate.loss(state.position)) > kInventedNats) {
        std::erase(kept, state.position);
        ++dropped;
      }
    }
    if (dropped < kDroppedToGoOn) break;
  }
  const double share =
      static_cast<double>(kept.size()) / static_cast<double>(pilot.positions.size());
  return share > kLeastVettedShare ? kept : pilot.positions;
}

}  // namespace scbd
