// What calibration and the checks of a posterior against its data found.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "analysis/summary.hpp"
#include "base/table.hpp"
#include "likelihood/reports.hpp"

namespace scbd {

// Why there are no calibrated draws.
enum class Declined { kNo, kFewRows, kBounds, kModes, kNoisyScores, kImpossible };

struct CalibratedParameter {
  ParameterSummary summary;
  double sd_error = 0;    // The standard error of the sd, as a share of it.
  bool at_bound = false;  // The draws were left as they were.
  bool few_rows = false;  // So few rows inform it that the sd may be far too small.
};

struct CalibrationReport {
  Declined declined = Declined::kNo;
  std::string cluster;  // The column, if any.
  size_t clusters = 0;
  size_t lags = 0;
  size_t advised_lags = 0;  // For a series.
  size_t modes = 1;
  std::vector<CalibratedParameter> parameters;  // Empty when declined.
  std::shared_ptr<const Draws> draws;           // Not in result.json.
};

// The observed and simulated values of one column, for pictures.
struct ColumnProfile {
  std::string name;
  std::vector<double> edges;       // Of the bins.
  std::vector<double> observed;    // Rows in each bin.
  std::vector<double> expected;    // What the simulations give for as many rows.
  std::vector<double> deviations;  // Their difference, in sds.
  size_t beyond = 0;               // Observed rows outside the bins.
  // A sample of the rows, by their number in the table, and the outlying ones.
  std::vector<double> rows;
  std::vector<double> values;
  std::vector<double> outlying_rows;
  std::vector<double> outlying_values;
  double simulated_low = 0;  // The central 99% of the simulations.
  double simulated_high = 0;
};

// One column's 10%, 50% and 90% quantiles by condition, or in bins along a covariate.
struct CovariateProfile {
  std::string column;
  std::string covariate;
  std::vector<std::string> conditions;  // Empty for numbers.
  std::vector<double> places;
  std::vector<std::vector<double>> observed;  // By quantile, then by place.
  std::vector<std::vector<double>> simulated;
};

struct FitPictures {
  std::vector<ColumnProfile> columns;
  std::vector<CovariateProfile> covariates;
  RowTable predictive;  // Simulated rows at posterior draws. Empty without a simulator.
  // Under a check by ranks: each output as a normal score, given all that comes before it.
  RowTable residuals{};
  // The rows of each series. With one, `predictive` holds whole series, one after the other.
  std::vector<std::vector<size_t>> series{};
};

// The stretch of one column in which data and simulations differ most.
struct LargestDifference {
  std::string column;
  double from = 0;
  double to = 0;
  double observed = 0;  // Rows.
  double expected = 0;
};

struct FitReport {
  // Below this p-value a run speaks of misfit. It does so for one right model in a hundred.
  static constexpr double kMisfitLevel = 0.01;
  // Below this one it does not pass.
  static constexpr double kClearMisfitLevel = 0.001;

  double p_value = 1;
  double bulk_p_value = 1;  // Without the outlying rows.
  double statistic = 0;
  double degrees_of_freedom = 0;
  uint64_t simulated_rows = 0;
  std::vector<uint64_t> outlying_rows;  // Counted from 1 at the table's first row of data.
  std::optional<LargestDifference> largest_difference;
  std::shared_ptr<const FitPictures> pictures;  // Not in result.json.
  size_t nearby_outliers = 0;                   // Nor is this: those just beyond the model's range.

  [[nodiscard]] bool misfit() const { return p_value < kMisfitLevel; }
  [[nodiscard]] bool clean() const { return !misfit() && outlying_rows.empty(); }
};

// How the means move at twice the bandwidth, for each free parameter and in its posterior sds.
struct RobustnessReport {
  std::vector<double> shifts;
  std::vector<double> limits;  // What chance allows.

  // The parameter that is furthest beyond its limit.
  [[nodiscard]] std::optional<size_t> most_sensitive() const;
};

// The draws that lie where a bounded loss has levelled off.
struct Plateau {
  double share = 0;
  double widening = 1;  // The most by which they multiply a parameter's sd.
};

// All that follows sampling. A part is absent when it was not asked for or the loss lacks the
// means.
struct DataChecks {
  std::optional<CalibrationReport> calibration;
  std::optional<FitReport> fit;
  std::optional<RobustnessReport> robustness;
  std::optional<OutlierReport> outliers{};
  std::optional<LooReport> loo{};
  Plateau plateau{};           // Not in result.json.
  double autocorrelation = 0;  // Of neighbouring rows that were taken as independent, when clear.
  // The loss weighs all directions of its features alike, so what it cannot fit shifts its minimum.
  bool biased_by_misfit = false;
  std::string robust_alternative{};  // The loss that it suggests then. Not in result.json.
  std::string failure;               // Why the checks stopped early.

  [[nodiscard]] bool calibrated() const { return calibration && !calibration->parameters.empty(); }
  // Calibration would narrow intervals around a centre that may be off.
  [[nodiscard]] bool calibration_misleads() const {
    return calibrated() && biased_by_misfit && fit && !fit->clean();
  }
};

}  // namespace scbd
