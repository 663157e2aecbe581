// The g-and-k distribution, which both the simulator `gandk` and the loss `gandk-mmd` draw from.
#pragma once

#include <scbd/cpp/context.hpp>

namespace scbd::plugins {

// x = A + B (1 + 0.8 tanh(g z / 2)) (1 + z^2)^k z, for theta = (A, B, g, k). The power stops
// growing at 1e100, so that x stays finite for any k. Both arrays are aligned and padded.
void gandk_quantiles(const double* theta, const double* z, size_t count, double* x);

struct GandK {
  static constexpr const char* kName = "gandk";
  static constexpr const char* kSummary =
      "The g-and-k distribution: location A, scale B, skewness g and tail weight k.";

  explicit GandK(const sdk::Context& /*context*/) {}

  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"A"}, {"B", 0}, {"g"}, {"k", -0.5}}, .input_kind = SCBD_INPUT_NORMAL};
  }

  static void simulate(const scbd_batch& batch, double* outputs) {
    gandk_quantiles(batch.theta, batch.inputs, batch.count, outputs);
  }
};

}  // namespace scbd::plugins
