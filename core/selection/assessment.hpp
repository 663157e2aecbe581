// From the audit's weights to its figures and its decision.
#pragma once

#include "selection/reports.hpp"
#include "weight/trials.hpp"

namespace scbd {

struct AuditDesign {
  StateSet states;
  // The exact loss at each state. When empty, the mean of the audit's own blocks stands in: its
  // error is the leading error of the mean weight, and cancels it.
  Vector reference;
};

// A report whose figures are all undefined.
AuditReport unmeasured_audit(size_t dimension);

// Needs an even number of batches. Leaves `candidate` and `state_set` to the caller.
AuditReport assess(const BatchTallies& tallies, const AuditDesign& design, double beta,
                   double epsilon, const Stream& stream);

}  // namespace scbd
