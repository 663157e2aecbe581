// What a loss gets in place of the simulator that it opens. It passes each batch on, counts and
// limits the calls, and draws failed points again.
#pragma once

#include <scbd/simulator.h>

#include <cstdint>
#include <memory>

#include "runtime/creation.hpp"

namespace scbd {

// What simulators did during one call into a loss. It gathers this thread's calls while it lives.
class SimulatorMeter {
 public:
  explicit SimulatorMeter(uint64_t most_calls);
  SimulatorMeter(const SimulatorMeter&) = delete;
  SimulatorMeter& operator=(const SimulatorMeter&) = delete;
  ~SimulatorMeter();

  uint64_t allowed;
  uint64_t calls = 0;
  uint64_t failures = 0;  // Calls that gave NaN. They are looked for unless failures are errors.
  uint64_t given_up = 0;  // Points that still failed at their last try.
  bool refused = false;   // A batch would have exceeded `allowed`.

 private:
  SimulatorMeter* outer_;
};

struct MeteredSimulator {
  const scbd_simulator* table;
  std::shared_ptr<const Instance> instance;  // Owns the table too.
};

MeteredSimulator metered(const scbd_simulator& table, std::shared_ptr<const Instance> instance,
                         const ModelInfo& info, Failures failures);

}  // namespace scbd
