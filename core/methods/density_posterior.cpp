#include "methods/density_posterior.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"

namespace scbd {
namespace {

std::array<double, kQuantileLevels.size()> quantiles_among(Vector values) {
  sort_values(values);
  std::array<double, kQuantileLevels.size()> quantiles{};
  for (size_t k = 0; k < quantiles.size(); ++k) {
    quantiles[k] =
        values[static_cast<size_t>(kQuantileLevels[k] * static_cast<double>(values.size()))];
  }
  return quantiles;
}

double mean_among(const Vector& values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

// A mass becomes a density by the width of its step, so that counts compare with any other model.
void express_as_densities(const FittedDensity& fitted, LooReport& loo) {
  const DensityRows& rows = fitted.coding.observed();
  const DensityRows widths = fitted.problem.loss.cell_widths(fitted.density.fits.front(), rows);
  for (size_t j = 0; j < rows.output_count(); ++j) {
    for (size_t i = 0; i < rows.count(); ++i) {
      const double width = widths.column(j)[i];
      if (rows.column(j)[i] == DensityRows::kGap) continue;
      if (width > 0) loo.log_densities[i] -= std::log(width);
      loo.continuous_cells += width == 0 ? 1 : 0;
      loo.special_cells += width < 0 ? 1 : 0;
    }
  }
  for (double& log : loo.log_densities) log = std::round(1e6 * log) / 1e6;
}

}  // namespace

size_t DensityTask::chain_length(double draws_per_ess) const {
  constexpr size_t kMostNumbers = 1'500'000;
  constexpr size_t kFewestDraws = 384;
  const SamplerSettings& settings = run.problem.settings.sampler;
  const auto wanted = static_cast<size_t>(std::ceil(draws_per_ess * settings.target_ess));
  const size_t draws =
      std::min(wanted, run.problem.groups.exist()
                           ? std::max(kFewestDraws, kMostNumbers / run.state.draws.names.size())
                           : wanted);
  return settings.draws.value_or(
      std::min(settings.max_draws, (draws + settings.chains - 1) / settings.chains));
}

std::vector<Particle> collect_draws(TablePosterior& posterior, size_t count) {
  const size_t size = posterior.particles().all().size();
  const size_t looks = (count + size - 1) / size;
  std::vector<Particle> draws(looks * size);
  for (size_t look = 0; look < looks; ++look) {
    const Particles& particles = posterior.next_draws();
    for (size_t i = 0; i < size; ++i) draws[i * looks + look] = particles.all()[i];
  }
  return draws;
}

RowSummary::RowSummary(const FittedDensity& fitted, size_t draws)
    : fitted_(fitted),
      kept_draws_(affordable_draws(draws, fitted.coding.observed().count())),
      chances_(fitted.coding.observed().count()),
      loo_{Vector(chances_.size())},
      residuals_(chances_.size() * fitted.coding.observed().output_count(), NAN) {
  for (size_t i = 0; i < chances_.size() && kept_draws_ > 0; ++i) {
    log_likelihoods_.add_column(std::to_string(fitted.problem.rows.table_row(i)));
  }
}

GroupReport RowSummary::add(size_t group, RowFindings rows) {
  constexpr double kMostParetoK = 0.7;
  const Groups& groups = fitted_.problem.groups;
  const std::vector<size_t>& places = groups.rows[group];
  const size_t outputs = residuals_.size() / chances_.size();
  has_loo_ = has_loo_ && !rows.log_predictives.empty();
  for (size_t i = 0; i < places.size(); ++i) {
    chances_[places[i]] = std::round(1e4 * rows.outlier_chances[i]) / 1e4;
    if (!rows.residuals.empty()) {
      std::copy_n(&rows.residuals[i * outputs], outputs, &residuals_[places[i] * outputs]);
    }
    if (!has_loo_) continue;
    loo_.log_densities[places[i]] = rows.log_predictives[i];
    loo_.unreliable_rows += rows.pareto_ks[i] > kMostParetoK ? 1 : 0;
  }
  if (!groups.exist()) log_likelihoods_.values = std::move(rows.log_likelihoods);
  log_likelihoods_.values.resize(kept_draws_ * chances_.size(), NAN);
  for (size_t k = 0; k < kept_draws_ && groups.exist(); ++k) {
    for (size_t i = 0; i < places.size(); ++i) {
      log_likelihoods_.values[k * chances_.size() + places[i]] =
          rows.log_likelihoods[k * places.size() + i];
    }
  }
  // An error of variance v in a log density lowers its mean by v / 2.
  loo_.learning_error += kAllErrorOverOwn * rows.disagreement;
  shares_.resize(rows.outlier_shares.size());
  shares_ = plus(std::move(shares_),
                 static_cast<double>(places.size()) / static_cast<double>(chances_.size()),
                 rows.outlier_shares);
  rank_sums_.resize(std::max(rank_sums_.size(), rows.rank_sums.size()));
  for (size_t k = 0; k < rows.rank_sums.size(); ++k) rank_sums_[k].add(rows.rank_sums[k]);
  ++groups_added_;
  return {.label = groups.exist() ? groups.labels[group] : "",
          .rows = places.size(),
          .p_value = test_ranks(rows.rank_sums, places.size()).p_value,
          .outlier_share = mean_among(rows.outlier_chances),
          .least_outlier_share = quantiles_among(rows.outlier_shares)[2]};
}

void RowSummary::finish(const OutlierEvidence& evidence, LikelihoodFindings& findings) {
  if (fitted_.problem.loss.allows_outliers()) {
    findings.outliers = {evidence.evident,         evidence.bayes_factor, mean_among(shares_),
                         quantiles_among(shares_), std::move(chances_),   evidence.misfit_share};
  }
  if (has_loo_ && groups_added_ == fitted_.problem.groups.count()) {
    express_as_densities(fitted_, loo_);
    findings.loo = std::move(loo_);
  }
  if (!log_likelihoods_.values.empty()) {
    findings.tables["log_likelihood"] =
        std::make_shared<const RowTable>(std::move(log_likelihoods_));
  }
  if (rank_sums_.empty()) return;
  findings.rank_test = test_ranks(rank_sums_, fitted_.coding.observed().count());
  findings.residuals = std::move(residuals_);
}

}  // namespace scbd
