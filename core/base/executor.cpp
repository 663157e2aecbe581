#include "base/executor.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <sched.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <deque>
#include <exception>
#include <mutex>
#include <optional>
#include <thread>

#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "base/packing.hpp"

namespace scbd {
namespace {

constexpr uint64_t kNone = UINT64_MAX;

// A forked child has oneTBB's records but none of its threads, and may have its locks held.
bool inherited_pool() {
  static const pid_t kOwner = getpid();
  return getpid() != kOwner;
}

size_t usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

// The failure of the lowest index, so that the message does not depend on timing.
class FirstFailure {
 public:
  // Tasks past a failure are skipped; those before it run, since they may fail too.
  template <class Body>
  void attempt(uint64_t index, Body&& body) {
    if (index > index_.load(std::memory_order_relaxed)) {
      return;
    }
    try {
      body();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (index < index_) {
        index_ = index;
        error_ = std::current_exception();
      }
    }
  }
  [[nodiscard]] uint64_t index() const { return index_; }
  void rethrow() const {
    if (error_) {
      std::rethrow_exception(error_);
    }
  }

 private:
  std::mutex mutex_;
  std::atomic<uint64_t> index_ = kNone;
  std::exception_ptr error_;
};

// Processes of one job run one build, so messages are plain memory.
template <class T>
void append(std::string& message, const T* items, size_t count = 1) {
  message.append(reinterpret_cast<const char*>(items), count * sizeof(T));
}

template <class T>
void take(std::string_view& message, T* items, size_t count = 1) {
  if (count > 0) {
    std::memcpy(items, message.data(), count * sizeof(T));
    message.remove_prefix(count * sizeof(T));
  }
}

std::string encode_failure(const FirstFailure& failure) {
  std::string message;
  Status status = Status::kFailed;
  std::string text;
  try {
    failure.rethrow();
  } catch (const Error& error) {
    status = error.status();
    text = error.what();
  } catch (const std::exception& error) {
    text = error.what();
  }
  append(message, &status);
  return message + text;
}

[[noreturn]] void throw_failure(std::string_view message) {
  Status status{};
  take(message, &status);
  if (status == Status::kCancelled) {
    throw Cancelled();
  }
  throw Error(status, std::string(message));
}

void append_numbers(std::string& message, const std::vector<double>& numbers) {
  const uint64_t length = numbers.size();
  append(message, &length);
  append(message, numbers.data(), length);
}

std::vector<double> take_numbers(std::string_view& message) {
  uint64_t length = 0;
  take(message, &length);
  std::vector<double> numbers(length);
  take(message, numbers.data(), length);
  return numbers;
}

// Gives every process the complete results of the others, and then throws the first failure of any.
void share(Cluster& cluster, const FirstFailure& failure, const std::vector<uint8_t>& complete,
           std::vector<TaskResult>& results, const Executor::Received& received) {
  std::string own;
  for (uint64_t i = 0; i < results.size(); ++i) {
    if (complete[i] == 0) continue;
    append(own, &i);
    append_numbers(own, pack(results[i].cost));
    append_numbers(own, results[i].values);
  }
  const std::array<uint64_t, 2> ending{kNone, failure.index()};
  append(own, ending.data(), ending.size());
  if (failure.index() != kNone) own += encode_failure(failure);

  const std::vector<std::string> messages = cluster.exchange(own);
  uint64_t first_failed = kNone;
  std::string_view first_failure;
  for (std::string_view message : messages) {
    uint64_t index = 0;
    for (take(message, &index); index != kNone; take(message, &index)) {
      results[index].cost = unpack<Cost>(take_numbers(message));
      results[index].values = take_numbers(message);
      if (received && complete[index] == 0) received(index, results[index]);
    }
    take(message, &index);
    if (index < first_failed) {
      first_failed = index;
      first_failure = message;
    }
  }
  if (first_failed != kNone) {
    throw_failure(first_failure);
  }
}

}  // namespace

struct Executor::Threads {
  explicit Threads(size_t threads) : count(threads) {
    if (inherited_pool()) {
      if (count == 0) count = usable_cores();
      return;
    }
    if (count == 0) count = static_cast<size_t>(tbb::info::default_concurrency());
    // oneTBB starts no more threads than cores unless it is told to.
    constexpr auto kLimit = tbb::global_control::max_allowed_parallelism;
    if (count > tbb::global_control::active_value(kLimit)) {
      limit.emplace(kLimit, count);
    }
    arena.emplace(static_cast<int>(count));
  }

  // Calls `body` for each task until it returns true.
  void run(size_t tasks, const std::function<bool(size_t)>& body) {
    const size_t runners = std::min(tasks, count);
    // Tasks start in order, so that a failure stops the later ones.
    std::atomic<size_t> next = 0;
    std::mutex mutex;
    std::deque<size_t> waiting;
    const auto drain = [&](size_t /*runner*/) {
      for (size_t index = next++; index < tasks; index = next++) {
        if (!body(index)) {
          const std::lock_guard lock(mutex);
          waiting.push_back(index);
        }
      }
      for (std::unique_lock lock(mutex); !waiting.empty();) {
        const size_t index = waiting.front();
        waiting.pop_front();
        lock.unlock();
        const bool complete = body(index);
        lock.lock();
        if (!complete) waiting.push_back(index);
      }
    };
    if (runners <= 1) {
      drain(0);
    } else if (arena) {
      arena->execute([&] { tbb::parallel_for(size_t{0}, runners, drain); });
    } else {
      std::vector<std::jthread> others;
      for (size_t runner = 1; runner < runners; ++runner) others.emplace_back(drain, runner);
      drain(0);
    }
  }

  size_t count;
  std::optional<tbb::global_control> limit;
  std::optional<tbb::task_arena> arena;
};

Executor::Executor(size_t threads, Cluster* cluster, const std::atomic<bool>* cancel)
    : threads_(std::make_unique<Threads>(threads)),
      cluster_(cluster),
      cancel_(cancel),
      workers_(threads_->count) {
  if (distributed()) {
    workers_ = 0;
    for (const std::string& count : cluster_->exchange(std::to_string(threads_->count))) {
      workers_ += std::stoul(count);
    }
  }
}

Executor::~Executor() = default;

std::vector<TaskResult> Executor::map(size_t count, const Task& task) {
  return map_in_slices(count, [&](size_t index, TaskResult& result) {
    result = task(index);
    return true;
  });
}

std::vector<TaskResult> Executor::map_in_slices(size_t count, const Slice& slice,
                                                const Received& received) {
  const size_t rank = distributed() ? cluster_->rank() : 0;
  const size_t ranks = distributed() ? cluster_->size() : 1;
  std::vector<TaskResult> results(count);
  std::vector<uint8_t> complete(count);
  FirstFailure failure;
  threads_->run((count + ranks - 1 - rank) / ranks, [&](size_t own) {
    const size_t index = rank + own * ranks;
    bool ended = true;
    failure.attempt(index, [&] {
      check_cancelled();
      const InterruptScope scope(cancel_);
      try {
        ended = slice(index, results[index]);
        complete[index] = ended ? 1 : 0;
      } catch (const RunFailed&) {
        check_cancelled();  // The interrupt may have reached the loss too, and made it fail.
        throw;
      }
    });
    return ended;
  });
  if (distributed()) {
    share(*cluster_, failure, complete, results, received);
  }
  failure.rethrow();
  return results;
}

void Executor::for_each(size_t count, const std::function<void(size_t)>& body) {
  FirstFailure failure;
  threads_->run(count, [&](size_t index) {
    failure.attempt(index, [&] { body(index); });
    return true;
  });
  failure.rethrow();
}

size_t Executor::workers() const { return workers_; }

void Executor::check_cancelled() const {
  if (cancel_ != nullptr && cancel_->load(std::memory_order_relaxed)) {
    throw Cancelled();
  }
}

}  // namespace scbd
