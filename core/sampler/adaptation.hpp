// Warm-up: runs frozen kernels in short stretches and tunes the proposal between them.
#pragma once

#include "input/sampler_settings.hpp"
#include "sampler/chain_runner.hpp"
#include "sampler/mixture_fit.hpp"

namespace scbd {

// A first proposal from normal approximations to the modes, weighted by mass.
Proposal initial_proposal(const std::vector<Component>& modes);

// Chains, and the proposal that has been tuned for them.
struct Ensemble {
  std::vector<ChainState> chains;
  Proposal proposal;
};

// What a window of warm-up saw, on unconstrained coordinates.
struct Window {
  Positions positions;   // Thinned, chain after chain.
  Vector log_densities;  // At those positions, with the noise of their weights.
  double ess = 0;        // The smallest of the coordinates'.
  double rhat = 0;       // The largest.
  MoveCount jumps;
};

class Adaptation {
 public:
  // The step never shrinks below `smallest_step`: noise in the weight lowers the acceptance
  // rate in a way that no step size can cure.
  Adaptation(ChainRunner& runner, Ensemble start, double smallest_step);

  // Tunes the step as it goes. Progress runs from `share_before` to `share_after`.
  Window run_window(size_t iterations, double share_before, double share_after);

  void refit(const Window& window, const Stream& stream);
  void set_independence_share(double share) { ensemble_.proposal.independence_share = share; }

  // With its counts reset.
  [[nodiscard]] Ensemble frozen() const;

 private:
  void tune_step(const MoveCount& walks);
  void reset_counts();

  ChainRunner& runner_;
  Ensemble ensemble_;
  double smallest_step_;
  double walks_seen_ = 0;
};

// The share of independence proposals that their acceptance has earned.
double independence_share(ProposalKind kind, const MoveCount& jumps, size_t dimension);

}  // namespace scbd
