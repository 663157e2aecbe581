#include <scbd/plugin.hpp>

#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

ScoreKind plain_kind(const sdk::Context& context, const ObservedTable& table) {
  std::vector<double> bandwidths = context.numbers("bandwidth");
  if (bandwidths.empty()) {
    bandwidths.push_back(median_bandwidth(Observations(table.outputs())));
  }
  return {.bandwidths = std::move(bandwidths)};
}

class Mmd : public ScoreLoss {
 public:
  static constexpr const char* kName = "mmd";
  static constexpr const char* kSummary =
      "Maximum mean discrepancy, with a Gaussian kernel, between any simulator and the data.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {)" SCBD_TABLE_OPTIONS R"(,
      "bandwidth": {
        "description": "Of the kernel: one number, or one for each column. Default: the median non-zero distance between rows.",
        "type": ["number", "array"], "exclusiveMinimum": 0,
        "items": {"type": "number", "exclusiveMinimum": 0}, "minItems": 1
      }
    }
  })";

  explicit Mmd(const sdk::Context& context) : Mmd(context, open_table_and_simulator(context)) {}

 private:
  Mmd(const sdk::Context& context, const SimulatedTable& opened)
      : ScoreLoss(opened.simulator,
                  std::make_shared<RowScore>(opened.table, plain_kind(context, *opened.table))) {}
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("mmd", SCBD_VERSION, scbd::plugins::Mmd)
