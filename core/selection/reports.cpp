#include "selection/reports.hpp"

#include <algorithm>

namespace scbd {

const char* design_name(StateDesign design) {
  return stored_names(design).at(static_cast<size_t>(design));
}

const char* decision_name(Decision decision) {
  if (decision == Decision::kUnresolved) return "unresolved";
  return decision == Decision::kPass ? "pass" : "fail";
}

const ScreenReport* final_screen(const Selection& selection) {
  const ScreenReport* last = nullptr;
  for (const ScreenReport& report : selection.screened) {
    if (report.candidate == selection.selected) last = &report;
  }
  return last;
}

bool is_biased(const Selection& selection, const std::string& rule) {
  return std::ranges::count(selection.biased_rules, rule, &BiasedRule::rule) > 0;
}

const AuditReport* final_audit(const Selection& selection) {
  const AuditReport* last = nullptr;
  for (const AuditReport& report : selection.audited) {
    if (report.candidate == selection.selected) last = &report;
  }
  return last;
}

}  // namespace scbd
