#include "check/race.hpp"

#include <array>
#include <atomic>
#include <thread>
#include <vector>

namespace scbd::check {

std::string race(Reporter& reporter, const std::function<bool(size_t thread)>& agrees,
                 const std::string& fix) {
  std::atomic<bool> over = false;
  std::atomic<bool> differed = false;
  std::atomic<size_t> running = kRacers;
  std::atomic<size_t> calls = 0;
  std::vector<std::jthread> threads;
  for (size_t thread = 0; thread < kRacers; ++thread) {
    threads.emplace_back([&, thread] {
      try {
        do {
          if (!agrees(thread)) differed = true;
          ++calls;
        } while (!over && !differed);
      } catch (const std::exception&) {
        differed = true;
      }
      --running;
    });
  }
  // Long enough for many switches between threads even on one core.
  const Budget budget(0.25);
  for (size_t seen = 0; running > 0;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    over = budget.spent();
    if (calls > seen) reporter.alive();
    seen = calls;
  }
  if (differed) {
    throw Finding("threads", "results change when threads call at once, which is a data race", fix);
  }
  return std::to_string(calls) + " calls on " + std::to_string(kRacers) + " threads";
}

}  // namespace scbd::check
