// A simulator with five equally likely outcomes, so that every loss of it is a finite sum.
#pragma once

#include <atomic>
#include <cmath>
#include <scbd/cpp/simulator_adapter.hpp>

#include "common/derived_seed.hpp"
#include "runtime/registry.hpp"

namespace scbd::test {

struct Dice {
  static constexpr const char* kName = "dice";
  static constexpr const char* kSummary = "For tests.";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
      "outputs": {"type": "integer", "default": 1},
      "seeded": {"type": "boolean", "default": false},
      "failing": {"type": "integer", "default": 0}}})";
  static constexpr size_t kFaces = 5;
  static inline std::atomic<uint64_t> calls;

  // `given` is the sum of the covariates.
  static double outcome(const double* theta, double given, size_t face, size_t output) {
    return theta[0] + theta[1] * given +
           1.5 * std::sin(static_cast<double>((face + 1) * (output + 2)));
  }

  explicit Dice(const sdk::Context& context)
      : outputs(static_cast<uint32_t>(context.number("outputs"))),
        seeded(context.number("seeded") != 0),
        failing(static_cast<size_t>(context.number("failing"))),
        covariate_count(context.covariates().size()) {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"shift"}, {"slope"}},
            .input_count = seeded ? 0U : 1U,
            .flags = seeded ? SCBD_MODEL_SEEDED : 0,
            .output_count = outputs,
            .covariate_count = covariate_count};
  }

  // The first `failing` faces fail, in their last output alone.
  void simulate(const scbd_batch& batch, double* values) const {
    if (seeded != (batch.seeds != nullptr)) throw std::runtime_error("seeds were not as asked");
    calls += batch.count;
    for (size_t i = 0; i < batch.count; ++i) {
      const double u =
          seeded ? plugins::to_share(plugins::derived_seed(batch.seeds[i], 0)) : batch.inputs[i];
      const auto face = static_cast<size_t>(u * kFaces);
      double given = 0;
      for (size_t j = 0; j < covariate_count; ++j) given += batch.covariates[j * batch.stride + i];
      for (size_t j = 0; j < outputs; ++j) {
        values[j * batch.stride + i] =
            face < failing && j + 1 == outputs ? NAN : outcome(batch.theta, given, face, j);
      }
    }
  }

  uint32_t outputs;
  bool seeded;
  size_t failing;
  size_t covariate_count;
};

inline const Registry& with_dice() {
  static Registry registry;
  [[maybe_unused]] static const bool kLoaded = [] {
    registry.load(bundled_plugin_folder());
    registry.add(sdk::simulator_table<Dice>(), {"tests", "1", ""});
    return true;
  }();
  return registry;
}

}  // namespace scbd::test
