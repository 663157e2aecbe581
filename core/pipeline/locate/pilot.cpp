#include "pipeline/locate/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampler/adaptation.hpp"
#include "sampler/block_weight.hpp"
#include "selection/ladder.hpp"
#include "selection/states.hpp"
#include "weight/block_plan.hpp"

namespace scbd {
namespace {

constexpr size_t kPilotChains = 4;
constexpr size_t kFirstWindow = 50;
constexpr size_t kCheckedStates = 24;
constexpr double kToleratedTau2 = 0.4;
constexpr double kWildTau2 = 3;  // One state counts for no more than this.

// The next blocks of the same family when these are noisy at the sketch's draws.
std::optional<BlockDesign> quieter_blocks(const Target& target, double most_price,
                                          const Sketch& sketch, const Stream& stream, Work& work) {
  BlockDesign design = sketch.quiet.blocks;
  // Enough points at each state to meet a rare large one.
  const size_t blocks = std::max<size_t>(8, 256 / design.size);
  const Rung rung = measure_rung(
      target, design, draw_states(*target.space, sketch, kCheckedStates, stream.child(0)).states,
      blocks, stream.child(1), work);
  double tau2 = 0;
  for (const double noise : rung.noises) {
    tau2 += std::min(noise / static_cast<double>(sketch.quiet.block_count), kWildTau2) /
            static_cast<double>(rung.noises.size());
  }
  design.size = next_block_size(target, design, (tau2 > 2 * kToleratedTau2 ? 4 : 2) * design.size);
  if (tau2 <= kToleratedTau2 || design.size == 0 ||
      block_price(target.loss.info(), design) > most_price) {
    return std::nullopt;
  }
  return design;
}

std::vector<ChainState> chains_at_modes(const std::vector<Component>& modes) {
  std::vector<Vector> starts;
  while (starts.size() < std::max(kPilotChains, modes.size())) {
    starts.push_back(modes[starts.size() % modes.size()].centre);
  }
  return ChainRunner::start(starts);
}

}  // namespace

double run_pilot(const Target& target, double most_price, Sketch& sketch, const Stream& stream,
                 Work& work) {
  const size_t dimension = target.space->dimension();
  const double goal = std::max(600.0, 40 * static_cast<double>(dimension));
  const size_t longest = 1600 * (1 + dimension);
  const double smallest_step = 1e-3 * sketch.proposal.step;
  std::vector<ChainState> chains = chains_at_modes(sketch.proposal.mixture);
  double done = 0.5;
  for (size_t length = kFirstWindow, turn = 0;; ++turn) {
    const Stream own = stream.child(turn);
    ChainRunner runner(target, pilot_dynamics(target, sketch.quiet), own.child(0), work);
    Adaptation adaptation(runner, {chains, sketch.proposal}, smallest_step);
    const double before = std::exchange(done, std::lerp(done, 1, 0.25));
    const Window window = adaptation.run_window(length, before, done);
    adaptation.refit(window, own.child(1));
    const Ensemble ensemble = adaptation.frozen();
    chains = ensemble.chains;
    sketch.proposal = ensemble.proposal;
    sketch.positions = window.positions;
    sketch.iterations_per_draw =
        std::clamp(static_cast<double>(length * chains.size()) / window.ess, 1.0, 1e3);

    const auto quieter = quieter_blocks(target, most_price, sketch, own.child(2), work);
    const bool mixed = window.ess >= goal && window.rhat < kPilotRhat && length >= 4 * kFirstWindow;
    const double earned = independence_share(ProposalKind::kAuto, window.jumps, dimension);
    if (!quieter && (mixed || 2 * length > longest)) {
      sketch.proposal.independence_share = earned;
      return window.rhat;
    }
    // Jumps go on, so that a better fit can show itself.
    sketch.proposal.independence_share = std::max(earned, 0.25);
    if (quieter) {
      sketch.quiet.blocks = *quieter;
    } else {
      length *= 2;
    }
  }
}

}  // namespace scbd
