#include <doctest/doctest.h>

#include <atomic>
#include <thread>

#include "base/errors.hpp"
#include "base/work.hpp"

namespace scbd {
namespace {

constexpr size_t kTasks = 200;
constexpr size_t kThreads = 4;

// Takes index % 4 + 1 slices. Yielding mixes the threads even on one core.
bool count_up(size_t index, TaskResult& result) {
  std::this_thread::yield();
  result.values.push_back(static_cast<double>(index));
  ++result.cost.simulator_calls;
  return result.values.size() > index % 4;
}

TEST_CASE("a checkpoint may read the journal while other tasks end") {
  Executor executor(kThreads);
  Observer silent;
  Work work(executor, silent);
  Journal saved;
  size_t saves = 0;
  work.keep_journal([&] {
    saved = work.journal();
    saves += work.seconds().size() + work.unsettled().size();
  });
  work.enter("stage");
  work.map_in_slices(Fingerprint("tasks"), kTasks, count_up);
  CHECK(saves == kTasks);
  CHECK(saved.size() == kTasks);
  CHECK(work.settle().at("stage").simulator_calls == kTasks / 4 * (1 + 2 + 3 + 4));
}

TEST_CASE("after an interrupt from another thread, only the unfinished tasks run again") {
  std::atomic<bool> cancel = false;
  Executor interruptible(kThreads, nullptr, &cancel);
  Observer silent;
  Work first(interruptible, silent);
  first.keep_journal([&] {
    if (first.journal().size() == kTasks / 2) std::thread([&] { cancel = true; }).join();
  });
  CHECK_THROWS_AS(first.map_in_slices(Fingerprint("tasks"), kTasks, count_up), Cancelled);

  Executor executor(kThreads);
  Work second(executor, silent);
  second.keep_journal([] {});
  second.replay(first.journal());
  std::atomic<size_t> begun = 0;
  const auto values =
      second.map_in_slices(Fingerprint("tasks"), kTasks, [&](size_t index, TaskResult& result) {
        if (result.values.empty()) ++begun;
        return count_up(index, result);
      });
  CHECK(begun == kTasks - first.journal().size());
  for (size_t index = 0; index < kTasks; ++index) {
    CHECK(values[index] == std::vector<double>(index % 4 + 1, static_cast<double>(index)));
  }
}

}  // namespace
}  // namespace scbd
