#include "diagnostics/data_findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "diagnostics/verdict.hpp"
#include "input/binary_table.hpp"

namespace scbd {
namespace {

std::string p_value_text(double p_value) {
  return p_value < 1e-6 ? "p < 1e-6" : "p = " + format_figure(p_value, 2);
}

std::string parameters_with(const Result& result, bool CalibratedParameter::*mark) {
  std::vector<std::string> names;
  const auto& parameters = result.checks.calibration->parameters;
  for (size_t j = 0; j < parameters.size(); ++j) {
    if (parameters[j].*mark) names.push_back(result.names[j]);
  }
  return fmt::to_string(fmt::join(names, ", "));
}

std::string fit_note(const FitReport& fit) {
  if (std::isnan(fit.p_value)) return "The draws were too few for a check of fit.";
  if (!fit.misfit()) {
    return fmt::format(
        "The check of fit finds no clear difference between {} and the fitted "
        "model's simulations ({}).",
        fit.outlying_rows.empty() ? "the data" : "the bulk of the data", p_value_text(fit.p_value));
  }
  std::string text = fmt::format("The data differ from the fitted model's simulations ({}).",
                                 p_value_text(fit.p_value));
  if (const auto& where = fit.largest_difference) {
    const double width = where->to - where->from;
    text += fmt::format(
        " Most of all, {} lies between {} and {} in {}, where the model expects {}.", where->column,
        format_beside(where->from, width, 2), format_beside(where->to, width, 2),
        count_of(static_cast<size_t>(where->observed), "row"),
        where->expected < 10 ? format_fixed(where->expected, 1) : format_count(where->expected));
  }
  text += " The posterior is that of the closest fit.";
  if (!fit.outlying_rows.empty()) return text;
  return text +
         " If stray rows within the model's range cause the difference, they pull on that fit, and "
         "its intervals may miss.";
}

std::string outlier_note(const std::vector<uint64_t>& rows) {
  constexpr size_t kRowsNamed = 10;
  if (rows.empty()) return "";
  const std::span named(rows.data(), std::min(rows.size(), kRowsNamed));
  return fmt::format("The model cannot explain {} of the table: {}{}.",
                     count_of(rows.size(), "row"), fmt::join(named, ", "),
                     rows.size() > kRowsNamed ? ", and more in result.json" : "");
}

std::string robustness_note(const RobustnessReport& report) {
  if (report.most_sensitive()) return "";
  double largest = 0;
  for (const double shift : report.shifts) largest = std::fmax(largest, std::abs(shift));
  return fmt::format("At twice the bandwidth the means move by at most {} sd, which chance allows.",
                     format_fixed(largest, 2));
}

std::string declined_reason(const Result& result) {
  const CalibrationReport& report = *result.checks.calibration;
  switch (report.declined) {
    case Declined::kFewRows:
      if (report.clusters > 0) {
        return fmt::format("{} of these sizes are too few to show how clusters vary",
                           count_of(report.clusters, "cluster"));
      }
      return fmt::format("{} are too few{} to show how the estimate varies",
                         count_of(result.observation_count, "row"),
                         report.lags > 0 ? " for " + count_of(report.lags, "lag") : "");
    case Declined::kBounds:
      return "the posterior lies against a bound of every parameter, where no linear adjustment "
             "holds";
    case Declined::kModes:
      return "a part of the posterior lies in modes with too few draws to adjust each by itself";
    case Declined::kImpossible:
      return "the posterior borders on impossible parameters, where adjusted draws might land";
    default:
      return "the simulations were too few or too noisy to show each row's influence";
  }
}

void add_calibration_warnings(const Result& result, std::vector<Warning>& warnings) {
  const DataChecks& checks = result.checks;
  if (!checks.calibration) return;
  if (!checks.calibrated()) {
    warnings.push_back({"not-calibrated",
                        fmt::format("There are no calibrated intervals: {}. The plain posterior "
                                    "stands, and its intervals may cover more or less often than "
                                    "they say.",
                                    declined_reason(result))});
    return;
  }
  if (checks.calibration_misleads()) {
    std::string message = fmt::format(
        "The check of fit found {}, which can shift the centre under the loss \"{}\". Calibration "
        "would then narrow the intervals around the wrong place, so the plain posterior comes "
        "first, and it too may be off.",
        checks.fit->outlying_rows.empty() ? "misfit" : "outliers", result.loss.name);
    if (!checks.robust_alternative.empty()) {
      message +=
          fmt::format(" The loss {} resists outliers far better.", checks.robust_alternative);
    }
    warnings.push_back(
        {"calibration-misfit",
         message,
         {.gist = "the model does not fit all the data, and that can bias this loss"}});
  }
  if (const std::string names = parameters_with(result, &CalibratedParameter::few_rows);
      !names.empty()) {
    warnings.push_back({"calibration-uncertain",
                        fmt::format("The calibrated sd of {} rests on only a few rows or clusters, "
                                    "and may be far too small. Use the wider of the two intervals.",
                                    names)});
  }
  const CalibrationReport& report = *checks.calibration;
  if (report.advised_lags > 2 * report.lags + 2) {
    warnings.push_back(
        {"few-lags", fmt::format("The rows depend on each other over more than {}, so the "
                                 "calibrated intervals are too narrow. Set calibration.lags to "
                                 "about {}, or to \"auto\".",
                                 count_of(report.lags, "lag"), report.advised_lags)});
  }
}

void add_misfit_warning(const Result& result, std::vector<Warning>& warnings) {
  const DataChecks& checks = result.checks;
  double share = checks.fit ? static_cast<double>(checks.fit->outlying_rows.size()) /
                                  static_cast<double>(result.observation_count)
                            : 0;
  // The model must not pass by calling its misfit outliers. A quarter of the posterior leaves room
  // for a share that is only uncertain.
  if (checks.outliers) {
    share = std::max({share, checks.outliers->share_quantiles[2], checks.outliers->misfit_share});
  }
  // Separate fits each have their own verdict.
  if (result.groups && result.population_count() == 0) return;
  if (!(checks.fit && checks.fit->bulk_p_value < FitReport::kClearMisfitLevel) &&
      share <= OutlierReport::kFew)
    return;
  warnings.push_back(
      {"model-misfit",
       fmt::format("The model does not fit {}. The posterior is that of the closest fit, and need "
                   "not hold the values that made the data. Look at the fit in the report, and "
                   "mend the model, its prior or the table.",
                   share > OutlierReport::kFew
                       ? fmt::format("{:.0f}% of the rows or more", 100 * share)
                       : "the bulk of the data (" + p_value_text(checks.fit->bulk_p_value) + ")"),
       {.gist = "the model does not fit the data"}});
}

void add_plateau_warning(const Plateau& plateau, std::vector<Warning>& warnings) {
  constexpr double kMuch = 0.05;
  constexpr double kDecisiveShare = 0.25;
  constexpr double kDecisiveWidening = 2;
  if (plateau.share < kMuch) return;
  const bool decides = plateau.share > kDecisiveShare || plateau.widening > kDecisiveWidening;
  warnings.push_back(
      {"plateau",
       fmt::format(
           "About {:.0f}% of the posterior lies where the loss has levelled off and no longer "
           "sees the data, so there it only repeats the prior. Narrow the prior to what is "
           "plausible, or use more rows or a loss that is not bounded.",
           100 * plateau.share),
       {decides ? Severity::kUnsound : Severity::kCare,
        "much of its mass lies where the loss no longer sees the data"}});
}

}  // namespace

bool calibration_leads(const Result& result) {
  const DataChecks& checks = result.checks;
  if (!checks.calibrated() || checks.calibration_misleads()) return false;
  return result.beta_source == BetaSource::kData || checks.calibration->clusters > 0 ||
         checks.calibration->lags > 0;
}

std::vector<Warning> data_check_warnings(const Result& result) {
  const DataChecks& checks = result.checks;
  std::vector<Warning> warnings;
  if (!checks.failure.empty()) {
    warnings.push_back(
        {"checks-incomplete",
         fmt::format("The posterior was sampled, but not fully calibrated or checked "
                     "against the data: {}.",
                     checks.failure)});
  }
  add_plateau_warning(checks.plateau, warnings);
  add_misfit_warning(result, warnings);
  const bool learned = method_of(result).needs == Extension::kLearner;
  if (learned && !checks.outliers && checks.fit && !checks.fit->outlying_rows.empty()) {
    warnings.push_back(
        {"likelihood-extrapolated",
         "Some rows lie beyond what the model simulates, where the learned likelihood is only a "
         "guess. The true one may follow them much further. Leave the option outliers on, or mend "
         "the model or those rows.",
         {.gist = "the likelihood of some rows could not be learned"}});
  }
  add_calibration_warnings(result, warnings);
  if (checks.autocorrelation != 0) {
    warnings.push_back(
        {"autocorrelated-rows",
         fmt::format(
             "Neighbouring rows depend on each other (autocorrelation {}{}), but were taken "
             "as independent, so the intervals are likely too narrow. If the rows are a "
             "series, {}. If they come in groups, name the groups' column in {}.",
             format_fixed(checks.autocorrelation, 2), learned ? ", of their values or sizes" : "",
             learned ? "set loss.options.series to true, and have the simulator return a "
                       "whole series"
                     : "set calibration.lags, such as to \"auto\"",
             learned ? "groups.column or calibration.cluster" : "calibration.cluster"),
         {.gist = learned ? "the rows look like a series, which needs the option series" : ""}});
  }
  if (const auto j = checks.robustness ? checks.robustness->most_sensitive() : std::nullopt) {
    warnings.push_back(
        {"bandwidth-sensitive",
         fmt::format(
             "At twice the bandwidth the mean of {} moves by {} sd, where chance allows {}. "
             "Outliers or misfit within the model's own range may be pulling on the answer, "
             "so the intervals may miss. Look at the fit in the report, and model those "
             "rows or remove them.",
             result.names[*j], format_fixed(std::abs(checks.robustness->shifts[*j]), 2),
             format_fixed(checks.robustness->limits[*j], 2))});
  }
  return warnings;
}

std::vector<Warning> far_output_warnings(const std::vector<FarOutput>& far_outputs,
                                         const Result& result) {
  const auto is_simulated = [&](const FarOutput& far) {
    const bool predicted = result.tables.contains("predictive");
    const auto found = result.tables.find(predicted ? "predictive" : kBankTable);
    if (found == result.tables.end()) return false;
    const RowTable& table = *found->second;
    const size_t column = std::ranges::find(table.names, far.column) - table.names.begin();
    for (size_t i = column; i < table.values.size(); i += table.names.size()) {
      if (table.values[i] == far.value) return true;
    }
    return false;
  };
  std::vector<Warning> warnings;
  for (const FarOutput& far : far_outputs) {
    if (!is_simulated(far)) warnings.push_back(far.warning);
  }
  return warnings;
}

std::vector<std::string> data_notes(const Result& result) {
  const DataChecks& checks = result.checks;
  std::vector<std::string> notes;
  const bool with_outliers = checks.outliers && checks.outliers->evident;
  if (checks.fit) {
    FitReport fit = *checks.fit;
    if (with_outliers) fit.p_value = fit.bulk_p_value;
    notes = {fit_note(fit), outlier_note(fit.outlying_rows)};
  } else if (method_of(result).needs == Extension::kDensity && !result.posterior.empty()) {
    notes = {"The model's fit was not checked, since its loss gives no `cell_ranks`."};
  }
  if (with_outliers) {
    const auto& quantiles = checks.outliers->share_quantiles;
    notes.push_back(fmt::format(
        "The posterior allows for outliers. With any that hide among the rest, they are {:.1f}% of "
        "the rows ({:.1f}% to {:.1f}%).",
        100 * checks.outliers->mean_share, 100 * quantiles.front(), 100 * quantiles.back()));
  }
  if (checks.robustness) notes.push_back(robustness_note(*checks.robustness));
  if (result.beta_source == BetaSource::kData && !result.posterior.empty()) {
    notes.push_back(fmt::format("Beta was chosen from the data: {}, or {} a row.",
                                format_figure(result.beta, 4),
                                format_figure(result.beta / double(result.observation_count))));
  }
  if (!checks.calibrated()) return notes;
  if (const std::string names = parameters_with(result, &CalibratedParameter::at_bound);
      !names.empty()) {
    notes.push_back(
        fmt::format("The posterior of {} lies against a bound, where calibration does "
                    "not apply, so the calibrated table repeats the plain figures.",
                    names));
  }
  if (checks.calibration->modes > 1) {
    notes.push_back(fmt::format("Each of {} was calibrated by itself, and kept its mass.",
                                count_of(checks.calibration->modes, "mode")));
  }
  return notes;
}

std::string calibrated_table_meaning(const Result& result) {
  const CalibrationReport& report = *result.checks.calibration;
  std::string rows = "independent rows";
  if (report.clusters > 0) {
    rows = fmt::format("{} by {}", count_of(report.clusters, "cluster"), report.cluster);
  } else if (report.lags > 0) {
    rows = "a series with " + count_of(report.lags, "lag");
  }
  return fmt::format(
      "Calibrated: intervals that, over new data of {}, cover the best-fitting "
      "parameters as often as they say{}.",
      rows,
      result.checks.calibration_misleads() ? ", though here the best fit may be far from the truth"
                                           : "");
}

std::string plain_table_meaning(const Result& result) {
  return fmt::format("Plain: the posterior as it was sampled, whose width follows from beta = {}.",
                     format_figure(result.beta, 4));
}

}  // namespace scbd
