#include <cmath>
#include <scbd/plugin.hpp>
#include <string>

#include "common/bandwidths.hpp"
#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

// The loss is 0 for a model that is spread thinly over a wide range, so its least value says how
// strongly the data can speak against that. A wide prior can outweigh a factor below e^10.
void warn_of_few_rows(const RowScore& score, sdk::Assumptions& assumed) {
  constexpr size_t kAlwaysEnough = 200;
  constexpr double kLeastEvidence = 10;
  const size_t rows = score.table().row_count();
  if (rows >= kAlwaysEnough) {
    return;
  }
  const double evidence = -static_cast<double>(rows) * score.least_loss();
  if (evidence < kLeastEvidence) {
    assumed.warn("few-rows",
                 "With " + std::to_string(rows) +
                     " rows, this loss at its own beta favours a perfect fit over a very diffuse "
                     "model by a factor of only " +
                     std::to_string(std::lround(std::exp(evidence))) +
                     ", so under a wide prior the posterior stays wide. Give priors that hold what "
                     "you know, or use the loss \"energy\", which is not bounded.");
  }
}

ScoreLoss whitened_loss(const sdk::Context& context) {
  const auto [simulator, table] = open_table_and_simulator(context);
  sdk::Assumptions assumed;
  ScoreKind kind{
      .bandwidths = settle_bandwidths(context, *table, BandwidthRule::kByColumn, assumed),
      .ridge = context.number("ridge")};
  auto score = std::make_shared<RowScore>(table, std::move(kind));
  warn_of_few_rows(*score, assumed);
  return {simulator, std::move(score), std::move(assumed)};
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
