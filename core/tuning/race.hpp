// The race among rules and block sizes, on trials that simulate afresh. A candidate's cost includes
// its share of the audit.
#pragma once

#include <list>
#include <optional>

#include "selection/audit.hpp"
#include "tuning/nominator.hpp"

namespace scbd {

class Race final : public Nominator {
 public:
  // `task` and `work` must outlive it.
  Race(const SelectionTask& task, Work& work);

  // When none looks likely to pass, it gives the one that came nearest.
  std::optional<Nominee> next(double least_price) override;
  [[nodiscard]] bool favours_common_streams() const override { return common_streams_; }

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
