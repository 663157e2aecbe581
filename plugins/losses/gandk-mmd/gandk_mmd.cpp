// The paper's g-and-k example: the MMD loss with its bandwidth rule, and the loss by quadrature.
#include <cmath>
#include <scbd/plugin.hpp>

#include "common/bandwidths.hpp"
#include "common/gandk.hpp"
#include "common/score_loss.hpp"
#include "losses/gandk-mmd/normal_grid.hpp"

namespace scbd::plugins {
namespace {

// Built in, so that no other plugin's `gandk` can take its place and contradict the quadrature.
sdk::SimulatorHandle gandk_simulator(const sdk::Context& context) {
  static const sdk::detail::Instance<GandK> kModel(context, std::in_place);
  return {*sdk::simulator_table<GandK>(), &kModel};
}

// Four times the median non-zero distance among the first 300 observations.
double paper_bandwidth(sdk::Column column) {
  column.values.resize(std::min<size_t>(column.values.size(), 300));
  return 4 * median_bandwidth({std::move(column)});
}

ScoreLoss gandk_loss(const sdk::Context& context) {
  const std::vector columns{read_observed_column(context, "the g-and-k model")};
  std::optional<double> bandwidth = context.optional_number("bandwidth");
  sdk::Assumptions assumed;
  if (!bandwidth) {
    bandwidth = paper_bandwidth(columns[0]);
    assumed.settle("bandwidth", *bandwidth,
                   "four times the median distance among the first 300 rows");
  }
  auto table = std::make_shared<ObservedTable>(columns, Covariates(), false);
  return {gandk_simulator(context),
          std::make_shared<RowScore>(std::move(table), ScoreKind{.bandwidths = {*bandwidth}}),
          std::move(assumed)};
}

class GandKMmd : public ScoreLoss {
 public:
  static constexpr const char* kName = "gandk-mmd";
  static constexpr const char* kSummary =
      "Maximum mean discrepancy between the g-and-k distribution and one column of data.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "columns": {
        "description": "The column of observations. Default: the table's only column of numbers.",
        "type": ["array", "string"], "items": {"type": "string"}, "minItems": 1
      },
      "bandwidth": {
        "description": "Of the Gaussian kernel. Default: four times the median non-zero distance among the first 300 observations.",
        "type": "number", "exclusiveMinimum": 0
      }
    }
  })";

  struct Workspace : ScoreLoss::Workspace {
    NormalGrid grid;
  };

  explicit GandKMmd(const sdk::Context& context)
      : ScoreLoss(gandk_loss(context)), bandwidth_(1 / score().kernel().inverse_bandwidths[0]) {}

  [[nodiscard]] Workspace workspace() const { return {ScoreLoss::workspace()}; }

  // A kernel far narrower than the data needs more nodes than `reference` will use. The audit then
  // pools its own blocks instead.
  [[nodiscard]] bool offers(std::string_view id) const {
    const Observations& data = score().data();
    return id != SCBD_EXT_REFERENCE ||
           bandwidth_ >= 1e-3 * (data.quantile(0.95) - data.quantile(0.05));
  }

  // Halves the step until the value settles.
  double reference(Workspace& workspace, const double* theta) const {
    constexpr double kTolerance = 1e-11;
    constexpr size_t kMostNodes = 1 << 18;
    NormalGrid& grid = workspace.grid;
    double previous = sdk::kUnbounded;
    for (size_t count = 64;; count *= 2) {
      const double loss = empirical_score(workspace, grid.place(theta, count));
      const double value = loss - grid.pair_excess(bandwidth_);
      if (count == kMostNodes || (std::abs(value - previous) < kTolerance &&
                                  grid.unseen_data(score().data(), bandwidth_) < kTolerance)) {
        return value;
      }
      previous = value;
    }
  }

  // Near the normal with the data's quartiles. Far from the data the loss is flat.
  void start(double* theta) const {
    const Observations& data = score().data();
    const double spread = (data.quantile(0.75) - data.quantile(0.25)) / 1.349;
    theta[0] = data.quantile(0.5);
    theta[1] = spread > 0 ? spread : bandwidth_;
    theta[2] = 0.1;
    theta[3] = 0.1;
  }

 private:
  double bandwidth_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("gandk-mmd", SCBD_VERSION, scbd::plugins::GandKMmd)
