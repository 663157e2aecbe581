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
    "properties": {)" SCBD_TABLE_OPTIONS R"(
    }
  })";

  explicit Energy(const sdk::Context& context) : Energy(open_table_and_simulator(context)) {}

 private:
  explicit Energy(const SimulatedTable& opened)
      : ScoreLoss(opened.simulator, std::make_shared<RowScore>(opened.table, ScoreKind{})) {}
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("energy", SCBD_VERSION, scbd::plugins::Energy)
