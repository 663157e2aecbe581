// The continuous ranked probability score of a model that can only be simulated. With Y and Y'
// drawn from the model at theta, the loss is the mean over the data y of
//
//   E [ (|Y - y| + |Y' - y| - |Y - Y'|) / 2 ].
//
// `evaluate` computes what is inside the brackets; the host supplies the randomness.
#include <cmath>
#include <scbd/plugin.hpp>
#include <vector>

namespace {

class Loss {
 public:
  static constexpr const char* kName = "@NAME@";
  static constexpr const char* kSummary = "The CRPS of a normal model, by simulation.";
  // EDIT: the options that a run file may give, as a JSON Schema.
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "properties": {
      "column": {"type": "string", "default": "y", "description": "The column of observations."}
    }})";

  // Throw scbd::sdk::BadInput for options or data that make no sense.
  explicit Loss(const scbd::sdk::Context& context)
      : data_(context.read_named({context.string("column")}).front().values) {}

  // EDIT: the parameters with their bounds, and the random inputs of one evaluation.
  [[nodiscard]] scbd::sdk::Description describe() const {
    return {.parameters = {{.name = "mu"}, {.name = "sigma", .lower = 0}},
            .input_count = 2,
            .input_kind = SCBD_INPUT_NORMAL,  // Or SCBD_INPUT_UNIFORM.
            .observation_count = data_.size(),
            .calls_per_point = 2};
  }

  // EDIT: the loss at each point. Input j of point i is inputs[j * stride + i]. Many threads call
  // this at once.
  void evaluate(const scbd_batch& batch, double* values) const {
    for (uint64_t i = 0; i < batch.count; ++i) {
      const double first = simulate(batch.theta, batch.inputs[i]);
      const double second = simulate(batch.theta, batch.inputs[batch.stride + i]);
      double distance = 0;
      for (const double y : data_) distance += std::abs(first - y) + std::abs(second - y);
      values[i] = (distance / static_cast<double>(data_.size()) - std::abs(first - second)) / 2;
    }
  }

 private:
  // EDIT: one observation from the model. All its randomness must come from the inputs.
  static double simulate(const double* theta, double z) { return theta[0] + theta[1] * z; }

  std::vector<double> data_;
};

}  // namespace

SCBD_PLUGIN("@NAME@", "0.1", Loss)
