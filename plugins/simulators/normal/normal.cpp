#include <scbd/plugin.hpp>

namespace scbd::plugins {
namespace {

struct Normal {
  static constexpr const char* kName = "normal";
  static constexpr const char* kSummary =
      "The normal distribution with mean mu and standard deviation sigma.";

  explicit Normal(const sdk::Context& /*context*/) {}

  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"mu"}, {"sigma", 0}}, .input_kind = SCBD_INPUT_NORMAL};
  }

  static void simulate(const scbd_batch& batch, double* outputs) {
    const double mu = batch.theta[0];
    const double sigma = batch.theta[1];
    for (size_t i = 0; i < batch.count; ++i) {
      outputs[i] = mu + sigma * batch.inputs[i];
    }
  }
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("normal", SCBD_VERSION, scbd::plugins::Normal)
