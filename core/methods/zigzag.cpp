// The method zigzag: a continuous-time process driven by unbiased gradients of the loss.
#include "sampler/zigzag.hpp"
#include <algorithm>
#include <cmath>
#include "methods/comparator.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

// Each parameter crosses one posterior sd in unit time. Switching at the rate r makes that a
// diffusion which forgets in a time of about 4 r, so draws r apart lose hardly any information.
ZigZagPace tune_zigzag(const TuningInput& input) {
  // Zig-Zag. The sample on which the size of the gradient is measured; only its order matters.
  constexpr size_t kZigZagStates = 32;
  constexpr size_t kZigZagPoints = 64;
  // The switching rate on a standard normal without noise is 0.4, so this is twice that rate.
  constexpr double kShortestZigZagInterval = 0.8;
  const StateSet states =
      draw_states(*input.target.space, input.pilot, kZigZagStates, input.stream.child(0));
  const Vector sizes =
      gradient_sizes(input.target, states.states, kZigZagPoints, input.stream.child(1), input.work)
          .pathwise;
  ZigZagPace pace{.interval = kShortestZigZagInterval};
  for (const BlockMoments& moments : input.pilot_moments()) {
    const double speed = moments.variance > 0 ? std::sqrt(moments.variance) : 1;
    pace.interval = std::max(pace.interval, speed * sizes[pace.speeds.size()] / 2);
    pace.speeds.push_back(speed);
  }
  return pace;
}

class ZigZagMethod final : public Comparator {
  [[nodiscard]] Tuning tune(const TuningInput& input) const override {
    return to_tuning(tune_zigzag(input));
  }

  [[nodiscard]] Dynamics dynamics(const Problem& problem, const Target& target,
                                  const Tuning& stored) const override {
    const auto pace = from_tuning<ZigZagPace>(stored);
    require_undamaged(pace.speeds.size() == problem.space.dimension());
    return zigzag_dynamics(target, prior_forces(problem.space, problem.settings.prior), pace);
  }

  void add_details(const Problem& /*problem*/, const Tuning& stored,
                   const std::vector<ChainState>& chains, MethodReport& report) const override {
    report.sampler.proposal.clear();
    report.sampler.independence_share = 0;
    report.sampler.details["time_between_draws"] = from_tuning<ZigZagPace>(stored).interval;
    if (const MoveCount moves = all_moves(chains); moves.proposed > 0) {
      report.sampler.details["thinning_acceptance"] = moves.rate();
      double& largest = report.sampler.details["largest_rate_to_bound"];
      for (const ChainState& chain : chains) largest = std::max(largest, largest_rate_ratio(chain));
    }
  }
};

}  // namespace

const Method& zigzag_method() {
  static const ZigZagMethod kMethod;
  return kMethod;
}

}  // namespace scbd
