// The executor as the stages see it: it counts costs, and journals results so that a stage can
// resume.
//
// A stage is a deterministic function of its tasks' results. To resume one, run it again: tasks
// found in the journal return at once.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "base/budget.hpp"
#include "base/executor.hpp"
#include "base/hash.hpp"
#include "base/observer.hpp"

namespace scbd {

using Journal = std::map<uint64_t, TaskResult>;  // By fingerprint.

class Work {
 public:
  using Task = std::function<std::vector<double>(size_t index, Cost& cost)>;

  Work(Executor& executor, Observer& observer) : executor_(executor), observer_(observer) {}

  [[nodiscard]] Executor& executor() const { return executor_; }
  [[nodiscard]] Budget& budget() { return budget_; }
  [[nodiscard]] const Budget& budget() const { return budget_; }
  void before_each_map(std::function<void()> call) { before_map_ = std::move(call); }

  // Costs, seconds and progress go to this stage from now on.
  void enter(const std::string& stage);
  [[nodiscard]] const std::string& stage() const { return stage_; }
  void progress(double share, std::optional<double> ess = std::nullopt) const;

  // `key` must cover all that the tasks depend on, apart from the run file, data and plugins.
  std::vector<std::vector<double>> map(const Fingerprint& key, size_t count, const Task& task);

  // A task is journalled once it is complete.
  std::vector<std::vector<double>> map_in_slices(const Fingerprint& key, size_t count,
                                                 const Executor::Slice& slice);

  // Runs the tasks one by one on every process, so that each may use the executor itself.
  std::vector<std::vector<double>> map_in_turn(const Fingerprint& key, size_t count,
                                               const Executor::Slice& slice);

  // What an earlier process completed of a map that will not be made again. It is charged.
  std::vector<std::vector<double>> salvage(const Fingerprint& key, size_t most_tasks);

  // Starts journalling. `on_entry` is called from any thread, one call at a time.
  void keep_journal(std::function<void()> on_entry) { on_entry_ = std::move(on_entry); }
  void replay(const Journal& journal) { journal_ = replayed_ = journal; }
  [[nodiscard]] const Journal& journal() const { return journal_; }

  // Call when the results so far are stored elsewhere: empties the journal, and returns the
  // costs by stage since the last call.
  std::map<std::string, Cost> settle();
  [[nodiscard]] const std::map<std::string, Cost>& unsettled() const { return costs_; }

  // Call when a run ends in an error, with the calls made since the last map began. If that map was
  // cut short, its complete tasks join the unsettled costs. Returns the calls of its other tasks,
  // which no journal keeps.
  uint64_t close_cut_map(uint64_t calls);

  [[nodiscard]] std::map<std::string, double> seconds() const;

 private:
  using Clock = std::chrono::steady_clock;
  using Dispatch = std::function<std::vector<TaskResult>(size_t, const Executor::Slice&,
                                                         const Executor::Received&)>;

  std::vector<std::vector<double>> run(const Fingerprint& key, size_t count,
                                       const Executor::Slice& slice, const Dispatch& dispatch);
  void record(uint64_t key, const TaskResult& result);

  Executor& executor_;
  Observer& observer_;
  Budget budget_;
  std::string stage_;
  Clock::time_point entered_;
  std::map<std::string, double> seconds_;
  std::map<std::string, Cost> costs_;
  // The calls of the complete tasks of a map that has not ended.
  bool map_is_open_ = false;
  uint64_t replayed_calls_ = 0;
  std::atomic<uint64_t> fresh_calls_ = 0;
  Journal replayed_;  // The same on every process, unlike journal_.
  Journal journal_;
  std::function<void()> on_entry_;
  std::function<void()> before_map_;
  std::mutex mutex_;
};

}  // namespace scbd
