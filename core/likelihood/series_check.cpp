#include "likelihood/series_check.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sampler/mixture.hpp"

namespace scbd {
namespace {

constexpr size_t kTestedLags = 100;

struct UnseenSeries {
  Vector scores;                    // Along each axis; empty where theta is impossible.
  std::vector<Vector> term_slopes;  // Likewise, of the correction's terms, times the rows.
  double curvature = 0;             // Summed over the axes.
  Vector products;  // For each output, for levels and for sizes, and for each lag. Likewise:
  Vector pairs;
};

void add_lagged_products(Vector series, UnseenSeries& found) {
  Vector known(series.size(), 1);
  for (size_t t = 0; t < series.size(); ++t) {
    if (std::isnan(series[t])) series[t] = known[t] = 0;
  }
  for (size_t lag = 1; lag <= kTestedLags; ++lag) {
    const auto lagged = [shift = std::ptrdiff_t(std::min(lag, series.size()))](const Vector& x) {
      return std::transform_reduce(x.begin() + shift, x.end(), x.begin(), 0.0);
    };
    found.products.push_back(lagged(series));
    found.pairs.push_back(lagged(known));
  }
}

UnseenSeries examine_series(const Problem& problem, const DensityRows& rows, const Density& density,
                            const Vector& position, const Component& axes,
                            const Correction& correction, Random& random) {
  constexpr double kStep = 0.15;
  DensitySession session(problem.loss);
  AlignedDoubles logs;
  const auto log_likelihood = [&](const Vector& at) {
    const double log_success = session.write_logs(density, problem.space.theta_at(at), rows, logs);
    return std::isfinite(log_success) ? std::reduce(logs.begin(), logs.end()) : NAN;
  };
  if (rows.count() == 0) return {};
  UnseenSeries found;
  const double middle = log_likelihood(position);
  for (const Vector& axis : axes_of(axes)) {
    const Vector ahead = plus(position, kStep, axis);
    const Vector behind = plus(position, -kStep, axis);
    const double rise = log_likelihood(ahead) - middle;
    const double fall = middle - log_likelihood(behind);
    found.scores.push_back((rise + fall) / (2 * kStep));
    found.curvature += (fall - rise) / (kStep * kStep);
    Vector& slopes =
        found.term_slopes.emplace_back(plus(correction.terms(ahead), -1, correction.terms(behind)));
    for (double& slope : slopes) slope *= static_cast<double>(rows.count()) / (2 * kStep);
  }
  if (!std::isfinite(found.curvature)) return {};
  if (!problem.loss.ranks_cells()) return found;
  const std::optional<DensityRows> ranks =
      session.ranks(density, problem.space.theta_at(position), rows, random);
  for (size_t j = 0; ranks && j < rows.output_count(); ++j) {
    Vector levels;
    Vector sizes;
    for (const double rank : ranks->column(j)) {  // Each has mean 0 and variance 1.
      levels.push_back(std::sqrt(3) * (2 * rank - 1));
      sizes.push_back(std::sqrt(3) * (2 * std::abs(2 * rank - 1) - 1));
    }
    add_lagged_products(std::move(levels), found);
    add_lagged_products(std::move(sizes), found);
  }
  return found;
}

// A residual with the autocorrelations r could be predicted better by about half their squares'
// sum, in nats. Chance alone adds 1 / pairs to each square.
double lost_nats(const std::vector<UnseenSeries>& all) {
  Vector products(all.front().products.size());
  Vector pairs(products.size());
  for (const UnseenSeries& series : all) {
    products = plus(std::move(products), 1, series.products);
    pairs = plus(std::move(pairs), 1, series.pairs);
  }
  double nats = 0;
  double variance = 0;
  for (size_t k = 0; k < products.size(); ++k) {
    if (pairs[k] < pairs.front() / 2) continue;
    nats += (std::pow(products[k] / pairs[k], 2) - 1 / pairs[k]) / 2;
    variance += 1 / (2 * pairs[k] * pairs[k]);
  }
  return std::fmax(0.0, nats - 2 * std::sqrt(variance));
}

// As James and Stein would. Few series make a noisy correction, and a network is often right on
// average.
void shrink_to_what_noise_cannot_explain(Correction& correction) {
  const Eigensystem noise = symmetric_eigensystem(correction.covariance);
  Vector& coefficients = correction.coefficients;
  double chi_squared = 0;
  for (size_t k = 0; k < coefficients.size(); ++k) {
    const double along = dot(coefficients, noise.vectors[k]);
    chi_squared += along * along / std::max(noise.values[k], 1e-300);
  }
  const double kept = std::fmax(0.0, 1 - static_cast<double>(coefficients.size()) / chi_squared);
  for (double& coefficient : coefficients) coefficient *= kept;
}

}  // namespace

void check_on_unseen_series(const Problem& problem, const RowCoding& coding, const Density& density,
                            std::span<const UnseenBlock> blocks, const Component& axes,
                            Executor& executor, FreshCheck& check) {
  std::vector<std::pair<const UnseenBlock*, BankedBatch>> tasks;
  for (const UnseenBlock& block : blocks) {
    for (const BankedBatch& batch : block.batches) tasks.emplace_back(&block, batch);
  }
  std::vector<UnseenSeries> all(tasks.size());
  executor.for_each(tasks.size(), [&](size_t k) {
    const auto& [block, batch] = tasks[k];
    Random random(Stream(k, Purpose::kCheck));
    all[k] = examine_series(problem, coding.code({&batch, 1}, false).rows, block->tested(density),
                            batch.position(), axes, check.correction, random);
  });
  std::erase_if(all, [](const UnseenSeries& series) { return series.scores.empty(); });
  if (all.size() < 2) throw RunFailed("nearly every series near the posterior has a failed step.");

  // Least squares of the scores on the terms' slopes.
  const size_t term_count = all.front().term_slopes.front().size();
  std::vector<CorrectionSums> units;
  for (const UnseenSeries& series : all) {
    CorrectionSums& unit =
        units.emplace_back(CorrectionSums{Vector(term_count), Matrix::zero(term_count)});
    for (size_t k = 0; k < series.scores.size(); ++k) {
      unit.slopes = plus(std::move(unit.slopes), series.scores[k], series.term_slopes[k]);
      unit.curvatures.add_outer(series.term_slopes[k], 1);
    }
  }
  fit_correction(units, check.correction);
  shrink_to_what_noise_cannot_explain(check.correction);

  double curvature = 0;
  double variance = 0;
  for (const UnseenSeries& series : all) {
    curvature += series.curvature;
    for (size_t k = 0; k < series.scores.size(); ++k) {
      const Vector& slopes = series.term_slopes[k];
      const double corrected = series.scores[k] - dot(slopes, check.correction.coefficients);
      variance += corrected * corrected;
    }
  }
  check.lambda = std::sqrt(std::max(0.0, curvature) / variance);
  check.lambda_error = 1 / std::sqrt(static_cast<double>(all.size() * axes.centre.size()));
  check.lost_nats = lost_nats(all);
}

}  // namespace scbd
