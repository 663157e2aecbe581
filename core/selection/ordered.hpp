// The outer loops of Algorithms 2 and 3: candidates in a given order, until one passes both checks.
#pragma once

#include <vector>
#include "selection/reports.hpp"

namespace scbd {

// Candidates that differ only in K, and so can be screened on the same blocks.
struct CandidateGroup {
  BlockDesign design;
  std::vector<size_t> block_counts;
};

// Makes the two checks, and keeps their reports.
class CandidateChecks {
 public:
  virtual ~CandidateChecks() = default;
  virtual std::vector<ScreenReport> screen(const CandidateGroup& group) = 0;
  // True when it passes, or when nothing is left to spend on another. `last` says that no other
  // candidate will follow.
  virtual bool audit(const Candidate& candidate, bool last) = 0;
};

// With `screen_all_first`, the whole list is screened before any audit, as in the paper. Otherwise
// a group is screened only when it is needed, which leads to the same choice.
void check_in_order(const std::vector<CandidateGroup>& groups, bool screen_all_first,
                    CandidateChecks& checks);

}  // namespace scbd
