// Runs independent tasks on threads and, under MPI, on other processes too.
//
// Every process runs the same program and makes the same calls to `map`. A task is a pure function
// of its index, so each process ends with the same results, whoever computed them.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/cost.hpp"

namespace scbd {

// The processes of one job.
class Cluster {
 public:
  virtual ~Cluster() = default;
  [[nodiscard]] virtual size_t rank() const = 0;
  [[nodiscard]] virtual size_t size() const = 0;
  // Every process gives a message and gets all of them, in the order of ranks.
  virtual std::vector<std::string> exchange(const std::string& message) = 0;
};

struct TaskResult {
  std::vector<double> values;
  Cost cost;
};

class Executor {
 public:
  using Task = std::function<TaskResult(size_t index)>;
  // Adds some of a task's work to its result, and returns whether the task is now complete.
  using Slice = std::function<bool(size_t index, TaskResult& result)>;
  using Received = std::function<void(size_t index, const TaskResult& result)>;

  // 0 threads means one for each core. `cluster` and `cancel` may be null.
  explicit Executor(size_t threads, Cluster* cluster = nullptr,
                    const std::atomic<bool>* cancel = nullptr);
  ~Executor();

  // When tasks throw, throws the error of the lowest index on every process. Not from a task.
  std::vector<TaskResult> map(size_t count, const Task& task);

  // As `map`, but tasks take turns on the threads, so that a few long ones end together. `received`
  // is told each task that another process completed, even when the map fails.
  std::vector<TaskResult> map_in_slices(size_t count, const Slice& slice,
                                        const Received& received = {});

  // Splits work that every process does for itself over its threads. Not from a task.
  void for_each(size_t count, const std::function<void(size_t index)>& body);

  // Threads on all processes together.
  [[nodiscard]] size_t workers() const;
  [[nodiscard]] size_t processes() const { return cluster_ != nullptr ? cluster_->size() : 1; }
  [[nodiscard]] bool distributed() const { return cluster_ != nullptr && cluster_->size() > 1; }

  // Throws Cancelled after an interrupt. For tasks only, so that all processes stop together.
  void check_cancelled() const;

 private:
  struct Threads;
  std::unique_ptr<Threads> threads_;
  Cluster* cluster_;
  const std::atomic<bool>* cancel_;
  size_t workers_;
};

// Executor::for_each or, for a null executor, a plain loop.
inline void for_each_on(Executor* executor, size_t count, const std::function<void(size_t)>& body) {
  if (executor != nullptr) return executor->for_each(count, body);
  for (size_t index = 0; index < count; ++index) body(index);
}

}  // namespace scbd
