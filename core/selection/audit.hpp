// Algorithm 3: how far the posterior that a candidate induces lies from the intended one.
#pragma once

#include "input/selection_settings.hpp"
#include "selection/assessment.hpp"

namespace scbd {

bool uses_exact_reference(const Target& target, const AuditSettings& settings);

AuditDesign audit_design(const Target& target, const AuditSettings& settings, StateSet states,
                         Work& work);

struct AuditEffort {
  uint64_t evaluations = 0;  // The most that it may spend.
  bool patient = true;       // Otherwise it stops once a pass is out of reach.
};

// Adds batches until the decision is clear or the effort is spent.
AuditReport audit_candidate(const Target& target, const Candidate& candidate,
                            const AuditDesign& design, const AuditSettings& settings,
                            const AuditEffort& effort, const Stream& stream, Work& work);

// What one repeat at each of `states` costs.
uint64_t evaluations_per_repeat(const Target& target, const Candidate& candidate,
                                const StateSet& states);

}  // namespace scbd
