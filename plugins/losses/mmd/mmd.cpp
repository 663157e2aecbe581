#include <scbd/plugin.hpp>

#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

std::unique_ptr<const Score> with_bandwidth(Observations data, std::vector<double> bandwidths) {
  if (bandwidths.empty()) {
    bandwidths.push_back(median_bandwidth(data));
  }
  return mmd_score(std::move(data), std::move(bandwidths));
}

class Mmd : public ScoreLoss {
 public:
  static constexpr const char* kName = "mmd";
  static constexpr const char* kSummary =
      "Maximum mean discrepancy, with a Gaussian kernel, between any simulator and the data.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "columns": {
        "description": "One column for each output of the simulator, in its order. Default: all columns of numbers.",
        "type": ["array", "string"], "items": {"type": "string"}, "minItems": 1
      },
      "bandwidth": {
        "description": "Of the kernel: one number, or one for each column. Default: the median non-zero distance between rows.",
        "type": ["number", "array"], "exclusiveMinimum": 0,
        "items": {"type": "number", "exclusiveMinimum": 0}, "minItems": 1
      }
    }
  })";

  explicit Mmd(const sdk::Context& context) : Mmd(context, context.simulator()) {}

 private:
  Mmd(const sdk::Context& context, const sdk::SimulatorHandle& simulator)
      : ScoreLoss(simulator, with_bandwidth(observations_for(context, simulator),
                                            context.numbers("bandwidth"))) {}
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("mmd", SCBD_VERSION, scbd::plugins::Mmd)
