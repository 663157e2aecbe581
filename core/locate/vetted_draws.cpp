#include "locate/vetted_draws.hpp"

#include <algorithm>
#include <numeric>

#include "selection/states.hpp"
#include "surrogate/weight_noise.hpp"
#include "tuning/policy/surrogate.hpp"

namespace scbd {
namespace {

// The product of the halves' mean features is unbiased for |E f|^2.
double simulated_loss(const SimulatedState& state) {
  if (!state.possible()) return HUGE_VAL;
  const auto first = std::span(state.halves).first(state.halves.size() / 2);
  const auto second = std::span(state.halves).last(first.size());
  return std::inner_product(first.begin(), first.end() - 1, second.begin(),
                            std::midpoint(first.back(), second.back()));
}

}  // namespace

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
      const double excess = simulated_loss(state) - surrogate.loss(state.position);
      if (target.beta * excess > GuidePolicy::kInventedNats) {
        std::erase(kept, state.position);
        ++dropped;
      }
    }
    if (4 * dropped < GuidePolicy::kVettedDraws) break;
  }
  return 2 * kept.size() > pilot.positions.size() ? kept : pilot.positions;
}

}  // namespace scbd
