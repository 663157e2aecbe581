// The CRPS of the model Y = U^rho, with rho = (1 - theta) / theta so that its mean is theta:
//   L(theta, u) = mean |u^rho - y_i| - E|Y - Y'| / 2.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <scbd/plugin.hpp>

#include "common/observed_table.hpp"
#include "losses/crps-power/kernel.hpp"

namespace scbd::plugins {
namespace {

constexpr double kPaperSampleSize = 800;

// The paper's data: the midpoint quantiles of U^4.
std::vector<double> midpoint_quantiles(double n) {
  std::vector<double> values(static_cast<size_t>(n));
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = std::pow((static_cast<double>(i) + 0.5) / n, 4);
  }
  return values;
}

std::vector<double> observations(const sdk::Context& context) {
  const std::optional<double> n = context.optional_number("n");
  if (!context.has_table() && context.strings("columns").empty()) {
    return midpoint_quantiles(n.value_or(kPaperSampleSize));
  }
  if (n) {
    throw sdk::BadInput("option \"n\" generates the data: give either \"n\" or \"data\"");
  }
  return read_observed_column(context, "crps-power").values;
}

SortedSample sorted_sample(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const auto n = static_cast<double>(values.size());
  long double above_minus_below = std::accumulate(values.begin(), values.end(), 0.0L);
  std::vector<double> intercepts{static_cast<double>(above_minus_below / n)};
  for (const double y : values) {
    above_minus_below -= 2 * y;
    intercepts.push_back(static_cast<double>(above_minus_below / n));
  }
  values.resize(std::bit_ceil(values.size() + 1), sdk::kUnbounded);
  return {std::move(values), std::move(intercepts)};
}

// E|Y - Y'| / 2 = rho / ((rho + 1) (rho + 2)), in a form that also holds at theta = 0.
double half_mean_difference(double theta) { return theta * (1 - theta) / (1 + theta); }

// E|Y - y| - theta = 2 (the integral of Y's distribution function up to y) - y.
double distance_less_mean(double theta, double y) {
  const double inside = (1 - theta) * std::pow(std::clamp(y, 0.0, 1.0), 1 / (1 - theta));
  return 2 * (inside + std::max(y - 1, 0.0)) - y;
}

class CrpsPower {
 public:
  static constexpr const char* kName = "crps-power";
  static constexpr const char* kSummary =
      "The CRPS of a power of a uniform, with mean theta, against a sample.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "n": {"type": "integer", "minimum": 1, "maximum": 10000000,
            "description": "Without data: how many quantiles of U^4 to use (800 if absent)."},
      "columns": {"type": "array", "items": {"type": "string"}, "minItems": 1, "maxItems": 1,
                  "description": "With data: the column to use, if there are several."}
    }})";

  explicit CrpsPower(const sdk::Context& context)
      : rows_(observations(context)), sample_(sorted_sample(rows_)) {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"theta", 0, 1}}, .observation_count = count()};
  }

  void evaluate(const scbd_batch& batch, double* values) const {
    const double theta = batch.theta[0];
    power_distances(sample_, (1 - theta) / theta, -half_mean_difference(theta), batch, values);
  }

  [[nodiscard]] double reference(const double* parameters) const {
    const double theta = parameters[0];
    long double total = 0;
    for (size_t i = 0; i < count(); ++i) {
      total += distance_less_mean(theta, sample_.values[i]);
    }
    return static_cast<double>(total / count()) + theta - half_mean_difference(theta);
  }

  void row_scores(const double* parameters, uint64_t /*seed*/, double* scores) const {
    const double theta = parameters[0];
    std::transform(rows_.begin(), rows_.end(), scores, [&](double y) {
      return distance_less_mean(theta, y) + theta - half_mean_difference(theta);
    });
  }

 private:
  [[nodiscard]] size_t count() const { return sample_.intercepts.size() - 1; }

  std::vector<double> rows_;  // In the table's order.
  SortedSample sample_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("crps-power", SCBD_VERSION, scbd::plugins::CrpsPower)
