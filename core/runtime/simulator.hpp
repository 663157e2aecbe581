// What a loss gets in place of the simulator that it opens. It passes each batch on, counts and
// limits the calls, and draws failed points again.
#pragma once

#include <scbd/simulator.h>

#include <atomic>
#include <cstdint>
#include <memory>

#include "runtime/creation.hpp"

namespace scbd {

// The calls that all sessions of a loss may still make together.
class CallAllowance {
 public:
  void set(uint64_t calls) { left_ = allowed_ = calls; }
  [[nodiscard]] uint64_t used() const { return allowed_ - left_; }

  // False, taking nothing, when fewer are left.
  bool take(uint64_t calls) {
    uint64_t left = left_.load(std::memory_order_relaxed);
    while (left != kUnlimited && left >= calls &&
           !left_.compare_exchange_weak(left, left - calls)) {
    }
    return left >= calls;
  }
  void give_back(uint64_t calls) {
    if (calls > 0 && left_ != kUnlimited) left_ += calls;
  }

 private:
  static constexpr uint64_t kUnlimited = UINT64_MAX;
  uint64_t allowed_ = kUnlimited;
  std::atomic<uint64_t> left_ = kUnlimited;
};

// What simulators did during one call into a loss. It gathers this thread's calls while it lives.
class SimulatorMeter {
 public:
  // `taken` calls have been taken from `shared` already. It gives back those that were not made.
  SimulatorMeter(uint64_t most_calls, CallAllowance& shared, uint64_t taken);
  SimulatorMeter(const SimulatorMeter&) = delete;
  SimulatorMeter& operator=(const SimulatorMeter&) = delete;
  ~SimulatorMeter();

  // Counts these calls, or refuses them all.
  bool admit(uint64_t count);

  uint64_t calls = 0;
  uint64_t failures = 0;  // Calls that gave NaN. They are looked for unless failures are errors.
  uint64_t given_up = 0;  // Points that still failed at their last try.
  bool refused = false;   // A batch would have exceeded a limit.

 private:
  uint64_t allowed_;
  CallAllowance& shared_;
  uint64_t taken_;
  SimulatorMeter* outer_;
};

struct MeteredSimulator {
  const scbd_simulator* table;
  std::shared_ptr<const Instance> instance;  // Owns the table too.
};

MeteredSimulator metered(const std::shared_ptr<const OpenSimulator>& simulator, Failures failures);

}  // namespace scbd
