#include <scbd/plugin.hpp>

#include "common/bandwidths.hpp"
#include "common/score_loss.hpp"

namespace scbd::plugins {
namespace {

ScoreKind whitened_kind(const sdk::Context& context, const ObservedTable& table) {
  std::vector<double> bandwidths = context.numbers("bandwidth");
  return {.bandwidths = bandwidths.empty() ? column_bandwidths(table) : std::move(bandwidths),
          .ridge = context.number("ridge")};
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
        "description": "Of the kernel: one number, or one for each column. Default: for each column, a share of the median distance between its values.",
        "type": ["number", "array"], "exclusiveMinimum": 0,
        "items": {"type": "number", "exclusiveMinimum": 0}, "minItems": 1
      },
      "ridge": {
        "description": "A feature of the data counts in full once it has many more rows than this.",
        "type": "number", "minimum": 0.001, "default": 4
      }
    }
  })";

  explicit WhitenedMmd(const sdk::Context& context)
      : WhitenedMmd(context, open_table_and_simulator(context)) {}

  // In directions that many rows fill, the loss is that of the efficient method of moments.
  [[nodiscard]] double own_beta() const {
    return static_cast<double>(row_score().table().row_count());
  }

 private:
  WhitenedMmd(const sdk::Context& context, const SimulatedTable& opened)
      : ScoreLoss(opened.simulator,
                  std::make_shared<RowScore>(opened.table, whitened_kind(context, *opened.table))) {
  }
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("whitened-mmd", SCBD_VERSION, scbd::plugins::WhitenedMmd)
