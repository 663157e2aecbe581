#include <scbd/plugin.hpp>

#include "common/bandwidths.hpp"
#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

ScoreLoss whitened_loss(const sdk::Context& context) {
  const auto [simulator, table] = open_table_and_simulator(context);
  sdk::Assumptions assumed;
  ScoreKind kind{
      .bandwidths = settle_bandwidths(context, *table, BandwidthRule::kByColumn, assumed),
      .ridge = context.number("ridge")};
  return {simulator, std::make_shared<RowScore>(table, std::move(kind)), std::move(assumed)};
}

class WhitenedMmd : public ScoreLoss {
 public:
  static constexpr const char* kName = "whitened-mmd";
  static constexpr const char* kSummary =
      "For any simulator: an MMD weighted by the data's own spread. Sharp, robust, and needs no "
      "beta.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {)" SCBD_TABLE_OPTIONS R"(,
      "bandwidth": {
        "description": "Of the kernel: one number, one for each column, \"median\" (the median non-zero distance between rows) or \"by-column\" (one for each column, whatever its unit). Default: \"by-column\".",
        )" SCBD_BANDWIDTH_OPTION R"(
      },
      "ridge": {
        "description": "A feature of the data counts in full once it has many more rows than this.",
        "type": "number", "minimum": 0.001, "default": 4
      }
    }
  })";

  explicit WhitenedMmd(const sdk::Context& context) : ScoreLoss(whitened_loss(context)) {}

  // In directions that many rows fill, the loss is that of the efficient method of moments.
  [[nodiscard]] double own_beta() const {
    return static_cast<double>(row_score().table().row_count());
  }
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("whitened-mmd", SCBD_VERSION, scbd::plugins::WhitenedMmd)
