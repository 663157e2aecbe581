// An exact likelihood: one column is normal, with a mean that is linear in the covariates.
#include <cmath>
#include <numbers>
#include <scbd/plugin.hpp>

#include "common/observed_table.hpp"

namespace scbd::plugins {
namespace {

class NormalLikelihood {
 public:
  static constexpr const char* kName = "normal-likelihood";
  static constexpr const char* kSummary =
      "The exact likelihood of a normal regression, with outliers allowed for.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "columns": {"type": ["array", "string"], "items": {"type": "string"}, "minItems": 1,
                  "description": "The column to explain. Default: the only column of numbers."},
      "covariates": {"type": ["array", "string"], "items": {"type": "string"},
                     "description": "Columns of numbers. Each has a slope of its own name."},
      "levels": {"type": "object", "description": "The labels of the groups' column.",
                 "additionalProperties": {"type": "array", "items": {"type": "string"}}},
      "outliers": {"type": "boolean", "default": true,
                   "description": "Whether some rows may come from outside the model."}
    }})";

  explicit NormalLikelihood(const sdk::Context& context)
      : table_{read_observed_column(context, "this model")},
        outliers_(context.number("outliers") != 0) {
    for (const std::string& name : context.strings("covariates")) {
      table_.push_back(context.read_named({name}).front());
    }
    for (const sdk::Column& column : table_) {
      columns_.push_back(column.values.data());
      names_.push_back(column.name.c_str());
    }
  }

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.parameters = {{"mu"}, {"sigma", 0}},
                                 .observation_count = row_count()};
    for (size_t j = 1; j < table_.size(); ++j) description.parameters.push_back({table_[j].name});
    return description;
  }
  [[nodiscard]] double own_beta() const { return static_cast<double>(row_count()); }

  // Each point's input picks a row.
  void evaluate(const scbd_batch& batch, double* values) const {
    for (size_t i = 0; i < batch.count; ++i) {
      const auto row = static_cast<size_t>(batch.inputs[i] * static_cast<double>(row_count()));
      values[i] = -log_density(batch.theta, std::log(batch.theta[1]),
                               [&](size_t j) { return columns_[j][row]; });
    }
  }

  [[nodiscard]] scbd_density_info describe_density() const {
    return {.flags = outliers_ ? SCBD_DENSITY_OUTLIERS : 0,
            .output_count = 1,
            .covariate_count = static_cast<uint32_t>(table_.size() - 1),
            .columns = columns_.data(),
            .names = names_.data()};
  }
  void log_densities(const void* /*fit*/, const double* theta, const scbd_density_rows& rows,
                     double* values) const {
    const double log_sigma = std::log(theta[1]);
    for (size_t i = 0; i < rows.count; ++i) {
      values[i] =
          log_density(theta, log_sigma, [&](size_t j) { return rows.cells[j * rows.stride + i]; });
    }
  }
  void cell_ranks(const void* /*fit*/, const double* theta, const scbd_density_rows& rows,
                  double* below, double* through) const {
    for (size_t i = 0; i < rows.count; ++i) {
      const double z = score(theta, [&](size_t j) { return rows.cells[j * rows.stride + i]; });
      below[i] = through[i] = std::erfc(-z / std::numbers::sqrt2) / 2;
    }
  }

 private:
  [[nodiscard]] size_t row_count() const { return table_.front().values.size(); }

  template <class Cell>
  double score(const double* theta, const Cell& cell) const {
    double residual = cell(0) - theta[0];
    for (size_t j = 1; j < table_.size(); ++j) residual -= theta[1 + j] * cell(j);
    return residual / theta[1];
  }

  template <class Cell>
  double log_density(const double* theta, double log_sigma, const Cell& cell) const {
    return -std::pow(score(theta, cell), 2) / 2 - log_sigma - std::log(2 * std::numbers::pi) / 2;
  }

  std::vector<sdk::Column> table_;
  bool outliers_;
  std::vector<const double*> columns_;
  std::vector<const char*> names_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("normal-likelihood", SCBD_VERSION, scbd::plugins::NormalLikelihood)
