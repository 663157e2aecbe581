#include "store/data_checks_json.hpp"

#include <array>
#include <numeric>

#include "base/format.hpp"
#include "diagnostics/data_findings.hpp"
#include "store/draws_csv.hpp"

namespace scbd {

// The overloads of `fields` are found by their arguments, so no unnamed namespace can hold them.

static void fields(JsonArchive& json, CalibratedParameter& parameter) {
  json("mean", parameter.summary.mean);
  json("sd", parameter.summary.sd);
  json("sd_error", parameter.sd_error);
  json("at_bound", parameter.at_bound);
  json("few_rows", parameter.few_rows);
  JsonArchive quantiles = json.at("quantiles");
  for (size_t i = 0; i < kQuantileLevels.size(); ++i) {
    quantiles(format_figure(kQuantileLevels[i]), parameter.summary.quantiles[i]);
  }
}

static void fields(JsonArchive& json, CalibrationReport& report) {
  constexpr std::array kReasons{"", "few-rows", "bounds", "modes", "noisy-scores", "impossible"};
  std::optional<std::string> reason;
  if (report.declined != Declined::kNo) reason = kReasons.at(static_cast<size_t>(report.declined));
  json("declined", reason);
  for (size_t k = 0; k < kReasons.size(); ++k) {
    if (reason == kReasons[k]) report.declined = static_cast<Declined>(k);
  }
  json("cluster", report.cluster);
  json("clusters", report.clusters);
  json("lags", report.lags);
  json("advised_lags", report.advised_lags);
  json("modes", report.modes);
}

static void fields(JsonArchive& json, LargestDifference& where) {
  json("column", where.column);
  json("from", where.from);
  json("to", where.to);
  json("observed", where.observed);
  json("expected", where.expected);
}

static void fields(JsonArchive& json, FitReport& fit) {
  json("p_value", fit.p_value);
  json("bulk_p_value", fit.bulk_p_value);
  json("statistic", fit.statistic);
  json("degrees_of_freedom", fit.degrees_of_freedom);
  json("simulated_rows", fit.simulated_rows);
  json("outlying_rows", fit.outlying_rows);
  json("largest_difference", fit.largest_difference);
}

static void fields(JsonArchive& json, OutlierReport& report) {
  json("evident", report.evident);
  json("bayes_factor", report.bayes_factor);
  json("probabilities", report.chances);
  JsonArchive share = json.at("share");
  share("mean", report.mean_share);
  JsonArchive quantiles = share.at("quantiles");
  for (size_t i = 0; i < kQuantileLevels.size(); ++i) {
    quantiles(format_figure(kQuantileLevels[i]), report.share_quantiles[i]);
  }
}

static void fields(JsonArchive& json, LooReport& report) {
  json.derived("elpd", std::reduce(report.log_densities.begin(), report.log_densities.end()));
  json("learning_error", report.learning_error);
  json("unreliable_rows", report.unreliable_rows);
  json("rows_hash", report.rows_hash);
  json("continuous_cells", report.continuous_cells);
  json("special_cells", report.special_cells);
  json("log_densities", report.log_densities);
}

static void fields(JsonArchive& json, RobustnessReport& report) {
  json("shifts", report.shifts);
  json("limits", report.limits);
  if (report.shifts.size() != report.limits.size()) throw BadInput("a shift lacks its limit");
}

void data_check_fields(JsonArchive& json, Result& result) {
  constexpr std::array kSources{"given", "loss", "data"};
  std::string source = kSources.at(static_cast<size_t>(result.beta_source));
  json("beta_source", source);
  for (size_t k = 0; k < kSources.size(); ++k) {
    if (source == kSources[k]) result.beta_source = static_cast<BetaSource>(k);
  }

  DataChecks& checks = result.checks;
  std::optional<std::map<std::string, CalibratedParameter>> stored;
  if (json.reading()) json("calibrated", stored);
  if (!json.reading() && checks.calibrated()) {
    JsonArchive calibrated = json.at("calibrated");
    const std::vector<std::string> columns = column_names(result.names);
    for (size_t j = 0; j < columns.size(); ++j) {
      calibrated(result.names[j], checks.calibration->parameters[j]);
      calibrated.at(result.names[j]).derived("column", columns[j]);
    }
  }
  if (json.reading() || checks.calibration) json("calibration", checks.calibration);
  if (checks.calibration) {
    json.at("calibration").derived("leads", calibration_leads(result));
    json.at("calibration")("biased_by_misfit", checks.biased_by_misfit);
  }
  for (size_t j = 0; stored && checks.calibration && j < result.names.size(); ++j) {
    const auto found = stored->find(result.names[j]);
    if (found == stored->end()) throw BadInput("\"calibrated\" lacks \"" + result.names[j] + "\"");
    checks.calibration->parameters.push_back(found->second);
  }
  if (json.reading() || checks.fit) json("fit", checks.fit);
  if (json.reading() || checks.outliers) json("outliers", checks.outliers);
  if (json.reading() || checks.loo) json("loo", checks.loo);
  if (json.reading() || checks.robustness) json("robustness", checks.robustness);
}

}  // namespace scbd
