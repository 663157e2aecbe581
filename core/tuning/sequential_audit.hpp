// Runs the audit with as many repeats as its decision needs. The paper fixes their number
// beforehand.
#pragma once

#include "selection/audit.hpp"

namespace scbd {

struct AuditEffort {
  uint64_t evaluations = 0;  // The most that it may spend.
  bool patient = true;       // Otherwise it stops once a pass is out of reach.
};

// Doubles the repeats until the decision is clear or the effort is spent. With `settings.repeats`
// it is the paper's audit, with one look.
AuditReport audit_candidate(const Target& target, const Candidate& candidate,
                            const AuditDesign& design, const AuditSettings& settings,
                            const AuditEffort& effort, const Stream& stream, Work& work);

// What one repeat at each of `states` costs.
uint64_t evaluations_per_repeat(const Target& target, const Candidate& candidate,
                                const StateSet& states);

}  // namespace scbd
