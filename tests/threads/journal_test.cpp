#include <doctest/doctest.h>

#include <atomic>
#include <barrier>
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

TEST_CASE("salvaged tasks are charged once") {
  Executor executor(kThreads);
  Observer silent;
  Work first(executor, silent);
  first.keep_journal([] {});
  first.map_in_slices(Fingerprint("salvaged"), 4, count_up);
  first.map_in_slices(Fingerprint("other"), 4, count_up);

  Work second(executor, silent);
  second.enter("stage");
  second.replay(first.journal());
  CHECK(second.salvage(Fingerprint("salvaged"), kTasks).size() == 4);
  CHECK(second.salvage(Fingerprint("salvaged"), kTasks).empty());
  CHECK(second.settle().at("stage").simulator_calls == 1 + 2 + 3 + 4);
  CHECK(second.budget().spent() == 1 + 2 + 3 + 4);
}

// Two ranks, as threads.
class Pair final : public Cluster {
 public:
  Pair(size_t rank, std::vector<std::string>& messages, std::barrier<>& meeting)
      : rank_(rank), messages_(messages), meeting_(meeting) {}
  [[nodiscard]] size_t rank() const override { return rank_; }
  [[nodiscard]] size_t size() const override { return 2; }
  std::vector<std::string> exchange(const std::string& message) override {
    messages_[rank_] = message;
    meeting_.arrive_and_wait();
    std::vector<std::string> all = messages_;
    meeting_.arrive_and_wait();
    return all;
  }

 private:
  size_t rank_;
  std::vector<std::string>& messages_;
  std::barrier<>& meeting_;
};

TEST_CASE("an interrupted map leaves every rank's finished tasks in each journal") {
  constexpr size_t kFinished = 10;
  std::vector<std::string> messages(2);
  std::barrier<> meeting(2);
  const auto run_rank = [&](size_t rank) {
    Pair cluster(rank, messages, meeting);
    Executor executor(1, &cluster);
    Observer silent;
    Work work(executor, silent);
    work.keep_journal([] {});
    const auto task = [](size_t index, Cost& /*cost*/) {
      return index < kFinished ? std::vector<double>{1} : throw Cancelled();
    };
    CHECK_THROWS_AS(work.map(Fingerprint("tasks"), kTasks, task), Cancelled);
    CHECK(work.journal().size() == kFinished);
  };
  const std::jthread other(run_rank, 1);
  run_rank(0);
}

}  // namespace
}  // namespace scbd
