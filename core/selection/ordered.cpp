#include "selection/ordered.hpp"

namespace scbd {

void check_in_order(const std::vector<CandidateGroup>& groups, bool screen_all_first,
                    CandidateChecks& checks) {
  std::vector<Candidate> feasible;  // The paper's list F.
  size_t audited = 0;
  for (const CandidateGroup& group : groups) {
    for (const ScreenReport& report : checks.screen(group)) {
      if (report.feasible) feasible.push_back(report.candidate);
    }
    const bool all_screened = &group == &groups.back();
    while ((all_screened || !screen_all_first) && audited < feasible.size()) {
      const Candidate& candidate = feasible[audited++];
      if (checks.audit(candidate, all_screened && audited == feasible.size())) return;
    }
  }
}

}  // namespace scbd
