// What the signed sampler would cost, and which method makes the better use of a budget.
#pragma once

#include "locate/locate.hpp"
#include "locate/surrogate_rounds.hpp"

namespace scbd {

// Whether the method scbd uses blocks of all pairs, chosen by resampling. A run file that says how
// to choose or check blocks gets what it says.
bool uses_all_pairs(const Problem& problem);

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

// The one whose posterior means would have the smaller error after the calls that are left.
MethodInfo method_for_budget(const Problem& problem, const Location& location,
                             const SurrogateRounds& rounds, Work& work);

}  // namespace scbd
