// A simulator for generic losses such as `mmd` and `energy`: the normal model.
#include <scbd/plugin.hpp>

namespace {

class Simulator {
 public:
  static constexpr const char* kName = "@NAME@";
  static constexpr const char* kSummary = "The normal model.";

  // Options, which a member kOptionsSchema declares, and data would be read here.
  explicit Simulator(const scbd::sdk::Context& /*context*/) {}

  // EDIT: the parameters with their bounds, and the random inputs and outputs of one observation.
  [[nodiscard]] scbd::sdk::Description describe() const {
    return {.parameters = {{.name = "mu"}, {.name = "sigma", .lower = 0}},
            .input_count = 1,
            .input_kind = SCBD_INPUT_NORMAL,  // Or SCBD_INPUT_UNIFORM.
            .output_count = 1};
  }

  // EDIT: the model. All its randomness must come from the inputs. Input j of point i is
  // inputs[j * stride + i], and its output j is outputs[j * stride + i].
  void simulate(const scbd_batch& batch, double* outputs) const {
    const double mu = batch.theta[0];
    const double sigma = batch.theta[1];
    for (uint64_t i = 0; i < batch.count; ++i) outputs[i] = mu + sigma * batch.inputs[i];
  }
};

}  // namespace

SCBD_PLUGIN("@NAME@", "0.1", Simulator)
