// A likelihood that is learned from a simulator (Papamakarios, Sterratt and Murray 2019).
#include <scbd/plugin.hpp>

#include "losses/learned-likelihood/row_density.hpp"

namespace scbd::plugins {
namespace {

class LearnedLikelihood {
 public:
  static constexpr const char* kName = "learned-likelihood";
  static constexpr const char* kSummary =
      "For any simulator: the posterior that its likelihood would give, with outliers allowed for.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {)" SCBD_COLUMN_OPTIONS R"(,
      "outliers": {
        "description": "Whether some rows may come from outside the model. False gives the plain likelihood.",
        "type": "boolean", "default": true
      },
      "series": {
        "description": "Whether the rows are one series, in order. A call then returns a whole series.",
        "type": "boolean", "default": false
      }
    }
  })";

  explicit LearnedLikelihood(const sdk::Context& context)
      : simulated_(open_table_and_simulator(context, SCBD_TAKES_GAPS)),
        simulator_(simulated_.simulator.describe()),
        flags_((context.number("outliers") != 0 ? SCBD_DENSITY_OUTLIERS : 0) |
               (context.number("series") != 0 ? SCBD_DENSITY_SERIES : 0)) {
    constexpr size_t kMostColumns = 50;
    if (table().outputs().size() > kMostColumns) {
      throw sdk::BadInput(
          "it learns the law of up to 50 columns, and the table has " +
          std::to_string(table().outputs().size()) +
          R"(. Have the simulator return a few summaries of them, such as quantiles, )"
          R"(autocorrelations or principal components, and summarise the data alike. If )"
          R"(they are the steps of a series, make them rows and set the option "series". )"
          R"(Or use the loss "whitened-mmd")");
    }
    for (const auto* columns : {&table().outputs(), &table().covariates().columns()}) {
      for (const sdk::Column& column : *columns) columns_.push_back(column.values.data());
    }
  }

  struct Workspace {
    sdk::SimulatorHandle::Workspace simulator;
    Scratch covariates;
    Scratch outputs;
    std::vector<double> sources;  // The rows of the table that gave the covariates.
    std::unique_ptr<Tile> tile = std::make_unique<Tile>();
  };
  [[nodiscard]] Workspace workspace() const { return {simulated_.simulator.workspace()}; }

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = simulator_.parameters,
            .input_count = simulator_.input_count,
            .input_kind = simulator_.input_kind,
            .flags = simulator_.flags,
            .observation_count = table().row_count()};
  }
  [[nodiscard]] double own_beta() const { return static_cast<double>(table().row_count()); }

  static void evaluate(Workspace& /*workspace*/, const scbd_batch& /*batch*/, double* /*values*/) {
    throw sdk::BadInput("it has values only once a run has learned them, and so no blocks");
  }

  [[nodiscard]] RowDensity begin_fit(const scbd_simulations& simulations) const {
    return {table(), simulator_.parameters.size(), simulations};
  }
  [[nodiscard]] scbd_density_info describe_density() const {
    return {.flags = flags_,
            .output_count = static_cast<uint32_t>(table().outputs().size()),
            .covariate_count = static_cast<uint32_t>(table().covariates().columns().size()),
            .columns = columns_.data(),
            .names = table().describe().names};
  }
  static void log_densities(Workspace& workspace, const void* fit, const double* theta,
                            const scbd_density_rows& rows, double* values) {
    static_cast<const RowDensity*>(fit)->log_densities(theta, rows, *workspace.tile, values);
  }
  static void cell_ranks(Workspace& workspace, const void* fit, const double* theta,
                         const scbd_density_rows& rows, double* below, double* through) {
    static_cast<const RowDensity*>(fit)->cell_ranks(theta, rows, *workspace.tile, below, through);
  }
  static void cell_widths(const void* fit, const scbd_density_rows& rows, double* widths) {
    static_cast<const RowDensity*>(fit)->cell_widths(rows, widths);
  }

  [[nodiscard]] scbd_rows_info describe_rows() const {
    scbd_rows_info info = table().describe();
    info.input_count = simulator_.input_count;
    info.robust_alternative = "whitened-mmd";
    return info;
  }
  void simulate_rows(Workspace& workspace, scbd_batch batch, uint64_t set_size,
                     double* rows) const {
    batch.size = sizeof(batch);
    batch.covariates =
        table().give_covariates(batch, set_size, false, workspace.sources, workspace.covariates);
    if ((simulator_.flags & SCBD_MODEL_SEEDED) == 0) batch.seeds = nullptr;
    double* outputs = workspace.outputs.reserve(simulator_.output_count * batch.stride);
    simulated_.simulator.simulate(workspace.simulator, batch, outputs);
    table().write_rows(batch, outputs, workspace.sources, rows);
  }

 private:
  [[nodiscard]] const ObservedTable& table() const { return *simulated_.table; }

  SimulatedTable simulated_;
  sdk::Description simulator_;
  uint32_t flags_;
  std::vector<const double*> columns_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("learned-likelihood", SCBD_VERSION, scbd::plugins::LearnedLikelihood)
