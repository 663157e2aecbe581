#include <scbd/plugin.hpp>

#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

class Energy : public ScoreLoss {
 public:
  static constexpr const char* kName = "energy";
  static constexpr const char* kSummary =
      "Energy score (in one dimension, the CRPS) of any simulator against the data.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "columns": {
        "description": "One column for each output of the simulator, in its order. Default: all columns of numbers.",
        "type": ["array", "string"], "items": {"type": "string"}, "minItems": 1
      }
    }
  })";

  explicit Energy(const sdk::Context& context) : Energy(context, context.simulator()) {}

 private:
  Energy(const sdk::Context& context, const sdk::SimulatorHandle& simulator)
      : ScoreLoss(simulator, energy_score(observations_for(context, simulator))) {}
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("energy", SCBD_VERSION, scbd::plugins::Energy)
