#include <cmath>
#include <scbd/plugin.hpp>

namespace scbd::plugins {
namespace {

// x_t = sigma (e_t + theta1 e_{t-1} + theta2 e_{t-2}), in its stationary law.
class Ma2 {
 public:
  static constexpr const char* kName = "ma2";
  static constexpr const char* kSummary =
      "Consecutive values of a stationary Gaussian moving average of order two.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "length": {
        "description": "Consecutive values in one observation. Three identify the parameters.",
        "type": "integer", "minimum": 1, "maximum": 10000, "default": 3
      }
    }
  })";

  explicit Ma2(const sdk::Context& context)
      : length_(static_cast<uint32_t>(context.number("length"))) {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"theta1", -2, 2}, {"theta2", -1, 1}, {"sigma", 0}},
            .input_count = length_,
            .input_kind = SCBD_INPUT_NORMAL,
            .output_count = length_};
  }

  // Multiplies by the Cholesky factor of the banded covariance, row by row. That needs two inputs
  // fewer than the recursion above, which helps every rule.
  void simulate(const scbd_batch& batch, double* outputs) const {
    const double theta1 = batch.theta[0];
    const double theta2 = batch.theta[1];
    const double sigma = batch.theta[2];
    if (std::abs(theta1) > 1 + theta2) {
      throw sdk::Impossible();  // Not invertible: a theta inside the triangle has the same law.
    }
    const double variance = 1 + theta1 * theta1 + theta2 * theta2;
    const double lag1_covariance = theta1 * (1 + theta2);
    Row previous;
    Row earlier;
    for (size_t t = 0; t < length_; ++t) {
      Row row;
      row.lag2 = t < 2 ? 0 : theta2 / earlier.lag0;
      row.lag1 = t < 1 ? 0 : (lag1_covariance - row.lag2 * previous.lag1) / previous.lag0;
      row.lag0 = std::sqrt(variance - row.lag1 * row.lag1 - row.lag2 * row.lag2);
      const double* z0 = batch.inputs + t * batch.stride;
      const double* z1 = t < 1 ? z0 : z0 - batch.stride;
      const double* z2 = t < 2 ? z1 : z1 - batch.stride;
      double* x = outputs + t * batch.stride;
      for (size_t i = 0; i < batch.count; ++i) {
        x[i] = sigma * (row.lag0 * z0[i] + row.lag1 * z1[i] + row.lag2 * z2[i]);
      }
      earlier = previous;
      previous = row;
    }
  }

 private:
  struct Row {
    double lag0 = 1;
    double lag1 = 0;
    double lag2 = 0;
  };
  uint32_t length_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("ma2", SCBD_VERSION, scbd::plugins::Ma2)
