// One step of one chain. A kernel never adapts: its proposal is frozen when it is made.
#pragma once

#include <functional>
#include <memory>

#include "base/executor.hpp"
#include "runtime/loss.hpp"
#include "sampler/chain_state.hpp"
#include "sampler/proposal.hpp"

namespace scbd {

// A step depends on the chain's state and the kernel's stream alone, and allocates nothing.
class Kernel {
 public:
  virtual ~Kernel() = default;

  // Draws the auxiliary variables afresh at the chain's position. Not a valid move of the chain.
  virtual void restart(ChainState& chain, LossSession& session) = 0;
  virtual void step(ChainState& chain, LossSession& session) = 0;

  // See BlockEstimator::spread_over. Called only when Dynamics::pieces is above 1.
  virtual void spread_over(Executor& /*executor*/) {}
};

// How chains move.
struct Dynamics {
  // Thread-safe. The proposal outlives the kernel.
  std::function<std::unique_ptr<Kernel>(const Proposal&, const Stream&)> make_kernel;
  uint64_t identity = 0;      // A fingerprint of all that the kernels depend on.
  size_t pieces = 1;          // Into how many parallel parts one step can be split.
  double calls_per_step = 0;  // For planning within a budget; 0 when it is not known.
  double dearest_step = 1;    // The most calls of one step, over that.
  bool uses_proposal = true;
  // States for chains to start at, where the target may have no mass at a posterior draw.
  std::vector<Vector> starts;
};

}  // namespace scbd
