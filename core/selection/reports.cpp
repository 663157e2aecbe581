#include "selection/reports.hpp"

namespace scbd {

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
