// Which way a run takes. It is settled here, from the problem and what its loss offers, and no
// stage decides it again. Only the choice of a method must wait until the posterior is located.
#pragma once

#include "locate/surrogate_locate.hpp"

namespace scbd {

enum class SearchKind {
  kDescents,        // On the noisy loss itself.
  kSmoothedKernel,  // Towards a surrogate. It gives way to descents if that is not needed.
  kDensityRounds,
};

struct Plan {
  SearchKind search = SearchKind::kDescents;
  SurrogateNeed surrogate = SurrogateNeed::kOnlyForNeedle;
  bool all_pairs = false;     // Beside a surrogate, the method scbd resamples blocks of all pairs.
  bool chooses_beta = false;  // From the data, while it locates.
  bool method_follows_budget = false;
  bool may_drop_blocks = false;  // For the noiseless loss, if that proves cheaper.
  uint64_t reserved_calls = 0;   // Of the budget, for the check of fit.
};

// Throws BadInput when the priors or the budget allow no honest answer.
Plan make_plan(const Problem& problem);

// In simulator calls.
struct SamplerCost {
  double before_sampling = 0;  // The race, the screen, the audit and warm-up.
  double per_effective_draw = 0;

  [[nodiscard]] double total(const SamplerSettings& settings) const;
  [[nodiscard]] double affordable_ess(double calls) const {
    return (calls - before_sampling) / per_effective_draw;
  }
};

// For weights of this many simulated rows.
SamplerCost sampler_cost(const SamplerSettings& settings, double weight_rows, double calls_per_row);
SamplerCost predicted_sampler_cost(const Problem& problem, const Location& location,
                                   const SurrogateRounds& rounds);

// The second step, where blocks may be dropped.
bool exact_loss_is_cheaper(const Problem& problem, const Location& location);

// The second step under a budget: the method whose posterior means would have the smaller error
// after the calls that are left.
MethodInfo method_for_budget(const Problem& problem, const Location& location,
                             const SurrogateRounds& rounds, Work& work);

}  // namespace scbd
