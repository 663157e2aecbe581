// Algorithm 3, for one candidate: how far the posterior that it induces lies from the intended one.
#pragma once

#include "input/selection_settings.hpp"
#include "selection/reports.hpp"
#include "weight/trials.hpp"

namespace scbd {

struct AuditDesign {
  StateSet states;
  // The exact loss at each state. When empty, the mean of the audit's own blocks stands in: the
  // pooled reference, which is ours and not the paper's.
  Vector reference;
};

bool uses_exact_reference(const Target& target, const AuditSettings& settings);

AuditDesign audit_design(const Target& target, const AuditSettings& settings, StateSet states,
                         Work& work);

// Whether the mass is spread over enough states, and over enough values of each parameter, for a
// small TV among them to say something of the posterior.
bool spreads_mass(const StateSet& states);

// A report whose figures are all undefined.
AuditReport unmeasured_audit(size_t dimension);

// Lines 3 to 9: the figures and the decision, from the weights at each state in an even number of
// independent batches. Leaves `candidate` and `state_set` to the caller. The limits lie
// `further_errors` standard errors beyond the usual ones.
AuditReport assess(const BatchTallies& tallies, const AuditDesign& design, double beta,
                   double epsilon, const Stream& stream, double further_errors = 0);

}  // namespace scbd
