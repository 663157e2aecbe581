#include "losses/glm/assumptions.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "losses/glm/fit.hpp"

namespace scbd::plugins {
namespace {

std::string in_quotes(const std::string& text) { return '"' + text + '"'; }

// The estimate of sigma knows only which coefficients are fixed. A narrow prior or a bound can
// keep the others from their fit as well, and the residuals are then larger than it supposes.
void warn_of_excluded_fit(const sdk::Context& context, const Rows& rows, const Family& family,
                          HeldValues held, sdk::Assumptions& assumptions) {
  constexpr double kTolerated = 1.1;
  const std::vector<std::string>& names = rows.design().names;
  std::vector<std::pair<double, double>> ranges;
  bool any_bounded = false;
  for (size_t j = 0; j < names.size(); ++j) {
    const auto [lower, upper] = ranges.emplace_back(context.prior_range(names[j]));
    any_bounded = any_bounded || (!held[j] && (std::isfinite(lower) || std::isfinite(upper)));
  }
  // Holding one coefficient at its limit can push another past its own.
  constexpr int kRounds = 3;
  std::string excluded;
  bool changed = any_bounded;
  for (int round = 0; changed && round < kRounds; ++round) {
    const std::vector<double> fit = fit_coefficients(rows, family, held).front();
    changed = false;
    for (size_t j = 0; j < names.size(); ++j) {
      if (fit[j] < ranges[j].first || fit[j] > ranges[j].second) {
        held[j] = std::clamp(fit[j], ranges[j].first, ranges[j].second);
        excluded += (excluded.empty() ? "" : ", ") + in_quotes(names[j]);
        changed = true;
      }
    }
  }
  const double sd = excluded.empty() ? 0 : residual_sd(rows, family.gamma > 0, held).value_or(0);
  if (sd > kTolerated * family.sigma) {
    assumptions.warn("sigma-estimate",
                     "The estimate of sigma, " + sdk::rounded_text(family.sigma) +
                         ", comes from a fit that the prior of " + excluded +
                         " rules out. Within the prior the residuals' sd is about " +
                         sdk::rounded_text(sd) +
                         R"(, so the posterior is too narrow. Set option "sigma" to "sampled", or )"
                         "widen the prior.");
  }
}

}  // namespace

double assume_sigma(const sdk::Context& context, const Rows& rows, double gamma,
                    const HeldValues& fixed, sdk::Assumptions& assumptions) {
  const std::optional<double> sigma = residual_sd(rows, gamma > 0, fixed);
  const Design& design = rows.design();
  if (!sigma) {
    const auto free = std::ranges::count(fixed, std::optional<double>());
    if (design.total_count <= static_cast<double>(free)) {
      throw sdk::BadInput(
          "the model has " + std::to_string(free) + " coefficients (the last is " +
          in_quotes(design.names.back()) + ") for " + sdk::rounded_text(design.total_count) +
          " observations, so it fits them exactly and the residuals give no scale: check the "
          "predictors and any weights, or set option \"sigma\"");
    }
    throw sdk::BadInput("the predictors fit " + in_quotes(design.response_name) + " exactly" +
                        (gamma > 0 ? " in most rows" : "") +
                        ", so the residuals give no scale: set option \"sigma\"");
  }
  assumptions.settle("sigma", *sigma,
                     gamma > 0 ? "estimated from the median absolute residual"
                               : "estimated from the residuals of least squares");
  warn_of_excluded_fit(context, rows, {.gamma = gamma, .sigma = *sigma}, fixed, assumptions);
  return *sigma;
}

void report_coding(const Variables& variables, sdk::Assumptions& assumptions) {
  std::string object;
  const auto report = [&](const sdk::Column& column, bool has_baseline) {
    const std::vector<std::string>& levels = column.levels;
    if (levels.empty()) {
      return;
    }
    object +=
        (object.empty() ? "{" : ",") + sdk::json_text(column.name) + ":" + sdk::json_text(levels);
    if (has_baseline) {
      assumptions.note("In " + in_quotes(column.name) + ", " +
                       (levels.size() == 2 ? in_quotes(levels[1]) + " is coded 1 and " +
                                                 in_quotes(levels[0]) + " is coded 0."
                                           : in_quotes(levels[0]) + " is the baseline."));
    }
  };
  report(variables.response, true);
  for (size_t j = 0; j < variables.predictors.size(); ++j) {
    report(variables.predictors[j], variables.first_coded_level(j) == 1);
  }
  if (!object.empty()) {
    assumptions.settle_json("levels", object + "}");
  }
}

void report_weights(const sdk::Context& context, const Variables& variables, Family::Kind kind,
                    sdk::Assumptions& assumptions) {
  if (!variables.weights || !context.strings("weight_kind").empty()) {
    return;
  }
  const std::vector<double>& weights = variables.weights->values;
  const std::string name = in_quotes(variables.weights->name);
  const std::string total = sdk::rounded_text(std::accumulate(weights.begin(), weights.end(), 0.0));
  assumptions.settle_json("weight_kind", sdk::json_text("frequency"));
  assumptions.note("The weights " + name + " are frequencies: the rows count as " + total +
                   " observations.");
  if (std::ranges::any_of(weights, [](double weight) { return weight != std::floor(weight); })) {
    throw sdk::BadInput(
        "the weights " + name + " are not whole numbers. As frequencies they make the posterior " +
        "as narrow as " + total +
        R"( observations do: for that, set option "weight_kind" to "frequency")" +
        (kind == Family::Kind::kGaussian ? R"(. For inverse variances, set it to "precision")"
                                         : ""));
  }
}

}  // namespace scbd::plugins
