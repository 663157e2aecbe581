// Finds candidates in the order of what an effective draw would cost in simulator calls, with its
// share of the audit.
//
// The race only nominates: the screen and the audit judge a nominee on fresh randomness.
#pragma once

#include <list>
#include <optional>

#include "locate/block_size_search.hpp"
#include "selection/audit.hpp"
#include "selection/task.hpp"

namespace scbd {

struct Nominee {
  Candidate candidate;
  double predicted_cost = 0;
};

class Race {
 public:
  // `task` and `work` must outlive it.
  Race(const SelectionTask& task, Work& work);

  // The cheapest one left that looks likely to pass, with a weight of at least this price. When
  // there is none, the one that came nearest; and then nothing.
  std::optional<Nominee> next(double least_price);

  // For the audits, and the same from the first nominee on.
  [[nodiscard]] bool favours_common_streams() const { return common_streams_; }

  // The candidates that were tried and turned down since the last call: the last K of each design.
  std::vector<ScreenReport> take_losers();

 private:
  struct Entry {
    Nominee nominee;
    Trials* trials = nullptr;  // Shared by the entries of one design.
    size_t k = 0;              // Its K, as a position in those trials.
    double tau2 = 0;           // The mean over the states.
    // Why it was set aside: an estimated error up to 1, or 1 plus its noise over the usable noise.
    std::optional<double> shortfall;
  };

  void enter(const BlockNoise& measured, bool competitive);
  [[nodiscard]] double predicted_cost(const BlockNoise& measured, size_t block_count) const;
  [[nodiscard]] double cost_with_audit(const Entry& entry) const;
  [[nodiscard]] bool needs_trial(const Entry& entry) const;
  void weigh_streams(const BlockDesign& design);
  bool survives_trial(Entry& entry);

  const SelectionTask& task_;
  Work& work_;
  std::vector<size_t> block_counts_;
  Vector tau2_caps_;
  AuditDesign trial_design_;
  BlockSizeSearch size_search_;
  std::list<Trials> trials_;
  std::vector<Entry> entries_;
  std::vector<ScreenReport> losers_;
  // Whether the audit will take the repeats that it needs against an exact reference.
  bool exact_audit_;
  // The share of tau^2 that counts in the audit's limit, on the streams that it will use.
  std::optional<double> noise_share_;
  bool common_streams_;
  bool nominated_ = false;
  double allowance_;  // For all trials, in simulator calls.
  double spent_ = 0;  // The price of all trials.
};

}  // namespace scbd
