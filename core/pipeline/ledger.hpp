// Keeps a run's state, its costs and its checkpoints in step.
//
// Change the state only between maps, and call `commit` before the next one: a checkpoint may be
// taken during any map, and must hold the state from which that map was started.
#pragma once

#include <chrono>
#include <set>

#include "pipeline/run.hpp"
#include "store/run_state.hpp"

namespace scbd {

class Ledger {
 public:
  Ledger(const Problem& problem, const RunOptions& options, Executor& executor, Observer& observer);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  RunState& state() { return state_; }
  Work& work() { return work_; }

  void commit();
  void save();
  void save_result_alone();
  // The budget ran out within a map. The calls that it cut short stay spent.
  void charge_cut_calls();

  // Commits, and enters the checks that follow sampling. Returns the allowance that they are to
  // use: `now`, unless they were begun on the same draws before.
  CheckAllowance begin_checks(const CheckAllowance& now);

  // Tells the observer each warning once.
  void announce(const std::vector<Warning>& warnings);

  // Without a posterior, and with only the warnings that come before sampling.
  [[nodiscard]] Result result() const;
  [[nodiscard]] CheckpointSections checkpoint();

 private:
  using Clock = std::chrono::steady_clock;

  void save_if_due();

  const Problem& problem_;
  RunStore* store_;
  Observer& observer_;
  Work work_;
  RunState state_;
  std::map<std::string, double> earlier_seconds_;  // Before this process took the run up.
  std::optional<CheckAllowance> earlier_checks_;
  Journal earlier_check_tasks_;
  Clock::time_point saved_ = Clock::now();
  std::set<std::string> announced_;
};

}  // namespace scbd
