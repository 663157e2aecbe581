#include <scbd/plugin.hpp>

#include "common/bandwidths.hpp"
#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

ScoreLoss plain_loss(const sdk::Context& context) {
  const auto [simulator, table] = open_table_and_simulator(context);
  sdk::Assumptions assumed;
  ScoreKind kind{.bandwidths = settle_bandwidths(context, *table, BandwidthRule::kMedian, assumed)};
  return {simulator, std::make_shared<RowScore>(table, std::move(kind)), std::move(assumed)};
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
        "description": "Of the kernel: one number, one for each column, \"median\" (the median non-zero distance between rows) or \"by-column\" (one for each column, whatever its unit). Default: \"median\".",
        )" SCBD_BANDWIDTH_OPTION R"(
      }
    }
  })";

  explicit Mmd(const sdk::Context& context) : ScoreLoss(plain_loss(context)) {}
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("mmd", SCBD_VERSION, scbd::plugins::Mmd)
