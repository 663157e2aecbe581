// The two extremes: a loss that costs nothing, and a simulator that is all the cost.
#include <algorithm>
#include <cmath>
#include <scbd/plugin.hpp>

namespace {

namespace sdk = scbd::sdk;

struct Nothing {
  static constexpr const char* kName = "nothing";
  static constexpr const char* kSummary = "Zero at every point, so the posterior is the prior.";
  static constexpr const char* kOptionsSchema =
      R"({"type": "object", "properties": {"parameters": {"type": "integer", "default": 2}}})";

  explicit Nothing(const sdk::Context& context)
      : parameters(static_cast<int>(context.number("parameters"))) {}

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.input_count = 2};
    for (int j = 1; j <= parameters; ++j) {
      description.parameters.push_back({"x" + std::to_string(j)});
    }
    return description;
  }

  static void evaluate(const scbd_batch& batch, double* values) {
    std::fill_n(values, batch.count, 0.0);
  }

  int parameters;
};

struct SlowNormal {
  static constexpr const char* kName = "slow-normal";
  static constexpr const char* kSummary =
      "A normal draw, after about 10 microseconds of arithmetic.";

  explicit SlowNormal(const sdk::Context& /*context*/) {}

  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"mu"}, {"sigma", 0}}, .input_kind = SCBD_INPUT_NORMAL};
  }

  static void simulate(const scbd_batch& batch, double* outputs) {
    for (size_t i = 0; i < batch.count; ++i) {
      double one = 2 + std::abs(batch.inputs[i]);
      for (int step = 0; step < 1'500; ++step) {
        one = std::sqrt(one);
      }
      outputs[i] = batch.theta[0] + batch.theta[1] * batch.inputs[i] * one;
    }
  }
};

}  // namespace

SCBD_PLUGIN("bench", "1", Nothing, SlowNormal)
