#include "diagnostics/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/format.hpp"
#include "base/version.hpp"
#include "diagnostics/verdict.hpp"

namespace scbd {
namespace {

using NamedResult = std::pair<std::string, Result>;

void require_comparable(const NamedResult& fit, const NamedResult& first) {
  const auto& [name, result] = fit;
  if (!result.checks.loo) {
    throw BadInput(
        method_of(result).uses_density()
            ? fmt::format(R"("{}" has no density for each row: it is unfinished, a group has no )"
                          "fit, or a table has over 100,000 rows.",
                          name)
            : fmt::format(R"("{}" was fitted under the loss "{}", which gives no density for each )"
                          R"(row. Fit it with the loss "{}".)",
                          name, result.loss.name, default_loss()));
  }
  const LooReport& own = *result.checks.loo;
  const LooReport& other = *first.second.checks.loo;
  if (own.rows_hash != other.rows_hash || own.log_densities.size() != other.log_densities.size()) {
    throw BadInput(fmt::format(
        R"("{}" and "{}" were fitted to different rows, so their densities cannot be compared. )"
        "They must explain the same columns, in the same units and with the rows in one order.",
        first.first, name));
  }
  if (own.special_cells != other.special_cells && own.continuous_cells != other.continuous_cells) {
    throw BadInput(fmt::format(R"(of "{}" and "{}", one gives a probability to values that have )"
                               "only a density under the other, so they cannot be compared.",
                               first.first, name));
  }
}

double summed_elpd(const NamedResult& fit) {
  const std::vector<double>& logs = fit.second.checks.loo->log_densities;
  return std::reduce(logs.begin(), logs.end());
}

double error_of_difference(const LooReport& a, const LooReport& b) {
  const Vector gaps = plus(a.log_densities, -1, b.log_densities);
  const auto count = static_cast<double>(gaps.size());
  const double mean = std::reduce(gaps.begin(), gaps.end()) / count;
  double squares = 0;
  for (const double gap : gaps) squares += std::pow(gap - mean, 2);
  return std::hypot(std::sqrt(squares), a.learning_error, b.learning_error);
}

}  // namespace

ModelRanking compare_results(const std::vector<NamedResult>& fits) {
  if (fits.size() < 2) throw BadInput("a comparison needs at least two fits.");
  for (const NamedResult& fit : fits) require_comparable(fit, fits.front());
  const NamedResult& best = *std::ranges::max_element(fits, {}, summed_elpd);
  ModelRanking found;
  for (const NamedResult& fit : fits) {
    const auto& [name, result] = fit;
    const LooReport& loo = *result.checks.loo;
    const ComparedModel& model = found.models.emplace_back(
        ComparedModel{name, summed_elpd(fit), summed_elpd(fit) - summed_elpd(best),
                      &fit == &best ? 0 : error_of_difference(loo, *best.second.checks.loo),
                      result.checks.outliers ? result.checks.outliers->mean_share : 0,
                      loo.unreliable_rows, verdict_of(result).trust == Verdict::Trust::kSound});
    if (!model.passed) found.notes.push_back(name + ": " + verdict_of(result).headline);
    if (model.unreliable_rows > 0) {
      found.notes.push_back(fmt::format(
          "{}: the estimate is unreliable for {}, each of which alone moves the posterior far.",
          name, count_of(model.unreliable_rows, "row")));
    }
  }
  std::ranges::stable_sort(found.models, std::greater(), &ComparedModel::elpd);
  if (std::ranges::any_of(fits,
                          [](const NamedResult& fit) { return fit.second.groups.has_value(); })) {
    found.notes.emplace_back(
        "One row is left out at a time, and no whole group. So this says how well a model predicts "
        "another row of a known group.");
  }
  if (std::ranges::any_of(fits, [](const NamedResult& fit) {
        return fit.second.sampler.details.contains("lost_nats");
      })) {
    found.notes.emplace_back(
        "In a series, each step is predicted from those before it, with theta fitted to all the "
        "others. So this judges forecasts of one step.");
  }
  return found;
}

}  // namespace scbd
