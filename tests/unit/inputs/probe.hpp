// A loss that shows what the host does with it.
#pragma once

#include <atomic>
#include <cmath>
#include <memory>
#include <scbd/cpp/loss_adapter.hpp>
#include <thread>

#include "runtime/registry.hpp"

namespace scbd::test {

// L = theta[0] + shift + log(x[0]). It is impossible at theta[0] < 0 and fails above 100.
struct Probe {
  static constexpr const char* kName = "probe";
  static constexpr const char* kSummary = "For tests.";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
      "shift": {"type": "number", "minimum": 0, "default": 0},
      "inputs": {"type": "integer", "default": 2},
      "serial": {"type": "boolean", "default": false},
      "mode": {"enum": ["plain", "crossed"], "default": "plain"}}})";

  static inline std::atomic<int> workspaces_made;
  static inline std::atomic<int> inside;
  static inline std::atomic<int> overlaps;

  explicit Probe(const sdk::Context& context)
      : shift(context.number("shift")),
        inputs(static_cast<uint32_t>(context.number("inputs"))),
        serial(context.number("serial") != 0),
        crossed(context.string("mode") == "crossed") {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"a"}, {"b", 0, 1}},
            .input_count = inputs,
            .flags = serial ? SCBD_MODEL_SERIAL : 0,
            .calls_per_point = 2};
  }
  [[nodiscard]] int workspace() const { return ++workspaces_made; }
  [[nodiscard]] bool offers(std::string_view id) const { return crossed || id != SCBD_EXT_CROSS; }

  void evaluate(int /*workspace*/, const scbd_batch& batch, double* values) const {
    if (batch.theta[0] < 0) throw sdk::Impossible();
    if (batch.theta[0] > 100) throw std::runtime_error("the solver diverged");
    overlaps += inside++;
    std::this_thread::yield();
    for (uint64_t i = 0; i < batch.stride; ++i) {
      values[i] = batch.theta[0] + shift + std::log(batch.inputs[i]);
    }
    --inside;
  }
  void cross(int /*workspace*/, const scbd_batch& batch, uint64_t set_size,
             const double* /*weights*/, double* estimates) const {
    for (uint64_t k = 0; k < batch.count / (2 * set_size); ++k) {
      estimates[k] = std::log(batch.inputs[2 * k * set_size]);
    }
  }
  [[nodiscard]] Probe prepare(const double* centre) const {
    Probe prepared = *this;
    prepared.shift = centre[0];
    return prepared;
  }

  double shift;
  uint32_t inputs;
  bool serial;
  bool crossed;
};

inline const Registry& with_probe() {
  static const Registry kRegistry = [] {
    Registry registry;
    registry.add(sdk::loss_table<Probe>(), {"tests", "1", ""});
    return registry;
  }();
  return kRegistry;
}

}  // namespace scbd::test
