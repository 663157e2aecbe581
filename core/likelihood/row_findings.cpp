#include "likelihood/row_findings.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/tail_index.hpp"
#include "base/normal_quantile.hpp"

namespace scbd {
namespace {

constexpr size_t kRowPieces = 8;
constexpr size_t kSharesOfOutliers = 200;

// Vehtari, Gelman and Gabry (2017). The weights undo the row's own part of the likelihood.
std::pair<double, double> leave_one_out(std::span<const float> log_likelihoods,
                                        std::span<const float> model_logs) {
  Vector log_weights;
  for (const float log : log_likelihoods) log_weights.push_back(-log);
  const double shape = smooth_log_weights(log_weights);
  const double largest = std::ranges::max(log_weights);
  const double highest = std::ranges::max(model_logs);
  double total = 0;
  double weighted = 0;
  for (size_t k = 0; k < log_weights.size(); ++k) {
    total += std::exp(log_weights[k] - largest);
    weighted += std::exp(log_weights[k] - largest + model_logs[k] - highest);
  }
  // Where no draw stands out, a heavy shape is the noise of a tail that does not matter.
  constexpr double kMostWeightOverMean = 10;
  const bool even = kMostWeightOverMean * total > static_cast<double>(log_weights.size());
  return {highest + std::log(std::max(weighted, 1e-300) / total), even ? 0 : shape};
}

void check_by_ranks(const TableLikelihood& likelihood, std::span<const RowDraw> draws,
                    const Stream& stream, RowFindings& found) {
  constexpr size_t kCheckedDraws = 7;
  const Density& density = likelihood.density();
  const DensityRows& rows = likelihood.rows();
  const DensityRows& table = density.loss.density_rows();
  TableLikelihood::Evaluator evaluator(likelihood);
  Random random(stream);
  for (size_t k = 0; k < kCheckedDraws; ++k) {
    const RowDraw& draw = draws[(2 * k + 1) * draws.size() / (2 * kCheckedDraws)];
    if (density.fits.size() > 1) {
      for (const double gain : evaluator.disagreement(draw.theta, draw.parts)) {
        found.disagreement += gain * gain / kCheckedDraws;
      }
    }
    if (!density.loss.ranks_cells()) continue;
    Vector weights = evaluator.by_row(draw.theta, draw.parts).outlier_chances;
    for (double& weight : weights) weight = 1 - weight;
    const auto ranks = evaluator.session().ranks(density, draw.theta, rows, random);
    if (!ranks || weights.empty()) continue;
    found.rank_sums.push_back(sum_ranks(*ranks, rows, table.column_count() - table.output_count(),
                                        weights, density.loss.is_series()));
    for (size_t i = found.residuals.size(); i < rows.count() * rows.output_count(); ++i) {
      const double rank = ranks->column(i % rows.output_count())[i / rows.output_count()];
      found.residuals.push_back(std::isnan(rank) ? NAN : normal_quantile(rank));
    }
  }
}

}  // namespace

size_t affordable_draws(size_t draws, size_t rows) {
  constexpr size_t kMostNumbers = 4'000'000;
  constexpr size_t kFewestDraws = 40;
  return kMostNumbers / rows < kFewestDraws ? 0 : std::min(draws, kMostNumbers / rows);
}

RowFindings examine_rows(const TableLikelihood& likelihood, std::span<const RowDraw> draws,
                         size_t kept_draws, const Stream& stream, Executor* executor) {
  constexpr size_t kDrawsOfTallTable = 32;
  const size_t rows = likelihood.rows().count();
  const size_t held = affordable_draws(draws.size(), rows);
  const size_t used = held > 0 ? held : std::min(draws.size(), kDrawsOfTallTable);
  std::vector<float> logs(rows * held);  // Row after row, like the next.
  std::vector<float> model_logs(rows * held);
  std::vector<Vector> chances(kRowPieces, Vector(rows));
  for_each_on(executor, kRowPieces, [&](size_t piece) {
    TableLikelihood::Evaluator evaluator(likelihood);
    for (size_t k = piece * used / kRowPieces; k < (piece + 1) * used / kRowPieces; ++k) {
      const RowDraw& draw = draws[k * draws.size() / used];
      const auto found = evaluator.by_row(draw.theta, draw.parts);
      for (size_t i = 0; i < found.model_logs.size(); ++i) {
        chances[piece][i] += found.outlier_chances[i] / static_cast<double>(used);
        if (held == 0) continue;
        logs[i * held + k] = static_cast<float>(found.log_likelihoods[i]);
        model_logs[i * held + k] = static_cast<float>(found.model_logs[i]);
      }
    }
  });
  RowFindings found{Vector(rows), Vector(kSharesOfOutliers), Vector(held > 0 ? rows : 0),
                    Vector(held > 0 ? rows : 0)};
  for (size_t k = 0; k < kSharesOfOutliers && likelihood.law(); ++k) {
    found.outlier_shares[k] =
        likelihood.law()->share(draws[k * draws.size() / kSharesOfOutliers].parts);
  }
  for (const Vector& part : chances) {
    found.outlier_chances = plus(std::move(found.outlier_chances), 1, part);
  }
  for_each_on(executor, held > 0 ? kRowPieces : 0, [&](size_t piece) {
    for (size_t i = piece; i < rows; i += kRowPieces) {
      std::tie(found.log_predictives[i], found.pareto_ks[i]) = leave_one_out(
          std::span(logs).subspan(i * held, held), std::span(model_logs).subspan(i * held, held));
    }
  });
  found.log_likelihoods.resize(kept_draws * rows);
  for_each_on(executor, kRowPieces, [&](size_t piece) {
    for (size_t k = piece * kept_draws / kRowPieces; k < (piece + 1) * kept_draws / kRowPieces;
         ++k) {
      const size_t draw = k * held / kept_draws;
      for (size_t i = 0; i < rows; ++i)
        found.log_likelihoods[k * rows + i] = model_logs[i * held + draw];
    }
  });
  check_by_ranks(likelihood, draws, stream, found);
  return found;
}

}  // namespace scbd
