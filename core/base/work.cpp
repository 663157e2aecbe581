#include "base/work.hpp"

#include <algorithm>
#include <utility>

namespace scbd {
namespace {

uint64_t task_key(Fingerprint map, size_t index) { return map.integer(index).value(); }

}  // namespace

void Work::enter(const std::string& stage) {
  if (stage != stage_) {
    seconds_ = seconds();
    stage_ = stage;
    entered_ = Clock::now();
    progress(0);
  }
}

void Work::progress(double share, std::optional<double> ess) const {
  observer_.progress({stage_, std::clamp(share, 0.0, 1.0), ess});
}

std::map<std::string, double> Work::seconds() const {
  std::map<std::string, double> seconds = seconds_;
  if (!stage_.empty()) {
    seconds[stage_] += std::chrono::duration<double>(Clock::now() - entered_).count();
  }
  return seconds;
}

std::map<std::string, Cost> Work::settle() {
  journal_.clear();
  replayed_.clear();
  return std::exchange(costs_, {});
}

std::vector<std::vector<double>> Work::salvage(const Fingerprint& key, size_t most_tasks) {
  std::vector<std::vector<double>> values;
  for (size_t index = 0; index < most_tasks; ++index) {
    if (auto found = replayed_.extract(task_key(key, index))) {
      values.push_back(std::move(found.mapped().values));
      costs_[stage_] += found.mapped().cost;
      budget_.spend(found.mapped().cost.simulator_calls);
    }
  }
  return values;
}

std::vector<std::vector<double>> Work::map(const Fingerprint& key, size_t count, const Task& task) {
  return map_in_slices(key, count, [&](size_t index, TaskResult& result) {
    Cost cost;  // On this thread's stack, since it is written often.
    result.values = task(index, cost);
    result.cost = cost;
    return true;
  });
}

std::vector<std::vector<double>> Work::map_in_slices(const Fingerprint& key, size_t count,
                                                     const Executor::Slice& slice) {
  return run(key, count, slice, std::bind_front(&Executor::map_in_slices, &executor_));
}

std::vector<std::vector<double>> Work::map_in_turn(const Fingerprint& key, size_t count,
                                                   const Executor::Slice& slice) {
  return run(
      key, count, slice,
      [](size_t pending, const Executor::Slice& one, const Executor::Received& /*received*/) {
        std::vector<TaskResult> results(pending);
        for (size_t index = 0; index < pending;) {
          if (one(index, results[index])) ++index;
        }
        return results;
      });
}

std::vector<std::vector<double>> Work::run(const Fingerprint& key, size_t count,
                                           const Executor::Slice& slice, const Dispatch& dispatch) {
  std::vector<std::vector<double>> values(count);
  std::vector<size_t> pending;
  Cost cost;
  for (size_t index = 0; index < count; ++index) {
    if (const auto found = replayed_.find(task_key(key, index)); found != replayed_.end()) {
      values[index] = found->second.values;
      cost += found->second.cost;
    } else {
      pending.push_back(index);
    }
  }

  budget_.spend(cost.simulator_calls);
  if (before_map_) before_map_();
  map_is_open_ = true;
  replayed_calls_ = cost.simulator_calls;
  fresh_calls_ = 0;

  const auto keep = [&](size_t position, const TaskResult& result) {
    record(task_key(key, pending[position]), result);
  };
  const auto advance = [&](size_t position, TaskResult& result) {
    const bool complete = slice(pending[position], result);
    if (complete) {
      fresh_calls_ += result.cost.simulator_calls;
      keep(position, result);
    }
    return complete;
  };
  std::vector<TaskResult> results = dispatch(pending.size(), advance, keep);
  map_is_open_ = false;
  for (size_t position = 0; position < pending.size(); ++position) {
    values[pending[position]] = std::move(results[position].values);
    cost += results[position].cost;
    budget_.spend(results[position].cost.simulator_calls);
  }
  costs_[stage_] += cost;
  return values;
}

uint64_t Work::close_cut_map(uint64_t calls) {
  if (!std::exchange(map_is_open_, false)) return 0;
  costs_[stage_].simulator_calls += replayed_calls_ + fresh_calls_;
  return calls - std::min<uint64_t>(calls, fresh_calls_);
}

void Work::record(uint64_t key, const TaskResult& result) {
  if (on_entry_) {
    const std::lock_guard lock(mutex_);
    if (journal_.emplace(key, result).second) {
      on_entry_();
    }
  }
}

}  // namespace scbd
