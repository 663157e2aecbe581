#include "selection/reports.hpp"

namespace scbd {

const char* design_name(StateDesign design) {
  return stored_names(design).at(static_cast<size_t>(design));
}

const char* decision_name(Decision decision) {
  if (decision == Decision::kUnresolved) return "unresolved";
  return decision == Decision::kPass ? "pass" : "fail";
}

const AuditReport* final_audit(const Selection& selection) {
  const AuditReport* last = nullptr;
  for (const AuditReport& report : selection.audited) {
    if (report.candidate == selection.selected) last = &report;
  }
  return last;
}

}  // namespace scbd
