#include "locate/vetted_draws.hpp"

#include <algorithm>
#include <cmath>

#include "selection/states.hpp"
#include "surrogate/weight_noise.hpp"
#include "tuning/policy/surrogate.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {

Positions vetted_draws(const Target& target, const Surrogate& surrogate, const PilotEstimate& pilot,
                       const Stream& stream, Work& work) {
  const auto rows = static_cast<size_t>(
      rows_for_variance(surrogate, pilot.positions, target.beta, GuidePolicy::kVettingTau2));
  std::vector<size_t> order = order_by_radius(pilot);
  Positions kept = pilot.positions;
  for (size_t batch = 0; batch < GuidePolicy::kMostVettedBatches; ++batch) {
    SimulationRequest request{{}, rows, stream.child(batch), &surrogate.basis()};
    for (; request.positions.size() < GuidePolicy::kVettedDraws && !order.empty();
         order.pop_back()) {
      request.positions.push_back(pilot.positions[order.back()]);
    }
    size_t dropped = 0;
    for (const SimulatedState& state : simulate_states(target, request, work)) {
      const double loss =
          state.possible() ? all_pairs_loss(state.halves, state.halves.size() / 2) : HUGE_VAL;
      if (target.beta * (loss - surrogate.loss(state.position)) > GuidePolicy::kInventedNats) {
        std::erase(kept, state.position);
        ++dropped;
      }
    }
    if (dropped < GuidePolicy::kDroppedToGoOn) break;
  }
  const double share =
      static_cast<double>(kept.size()) / static_cast<double>(pilot.positions.size());
  return share > GuidePolicy::kLeastVettedShare ? kept : pilot.positions;
}

}  // namespace scbd
