#include "likelihood/table_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

// The uniform part needs no memory, so the model's own rows take its place.
constexpr size_t kOwnRows = kUniformRows;

}  // namespace

bool Density::write_mean_logs(LossSession& session, const Vector& theta, const DensityRows& rows,
                              AlignedDoubles& logs, AlignedDoubles& scratch) const {
  logs.resize(rows.stride());
  scratch.resize(rows.stride());
  if (!session.log_densities(fits.front(), theta, rows, logs.data())) return false;
  for (size_t k = 1; k < fits.size(); ++k) {
    if (!session.log_densities(fits[k], theta, rows, scratch.data())) return false;
    const double weight = 1 / static_cast<double>(k + 1);
    for (size_t i = 0; i < rows.count(); ++i)
      logs[i] = (1 - weight) * logs[i] + weight * scratch[i];
  }
  std::fill(logs.data() + rows.count(), logs.data() + logs.size(), 0.0);
  return true;
}

// The chance of success stays outside the mixture with outliers, or else they would stand in for
// the model wherever it often fails.
double Density::write_logs(LossSession& session, const Vector& theta, const DensityRows& rows,
                           AlignedDoubles& logs, AlignedDoubles& scratch) const {
  constexpr double kLeastSuccess = 1e-6;
  if (!write_mean_logs(session, theta, rows, logs, scratch)) return -HUGE_VAL;
  if (!penalises_failures) return 0;
  DensityRows failed = rows;
  for (size_t j = 0; j < rows.output_count(); ++j) std::ranges::fill(failed.column(j), NAN);
  AlignedDoubles log_failures;
  if (!write_mean_logs(session, theta, failed, log_failures, scratch)) return -HUGE_VAL;
  double total = 0;
  for (size_t i = 0; i < rows.count(); ++i) {
    const double log_success = std::log(std::max(-std::expm1(log_failures[i]), kLeastSuccess));
    logs[i] -= log_success;
    total += log_success;
  }
  return total;
}

TableLikelihood::TableLikelihood(Density density, DensityRows rows,
                                 std::optional<double> log_floor_share)
    : density_(std::move(density)), rows_(std::move(rows)) {
  if (log_floor_share)
    law_.emplace(rows_, density_.loss.cell_widths(density_.fits.front(), rows_), *log_floor_share);
}

const Ratios& TableLikelihood::Evaluator::ratios_of(size_t kind, const Vector& theta,
                                                    OutlierPart part) {
  part.units[0] = 0;
  const bool is_bump = kind >= kFirstBump;
  auto& [latest, older] = remembered_[kind];
  const auto holds = [&](const Remembered& one) {
    return one.part == part && (is_bump || one.theta == theta);
  };
  if (holds(latest)) return latest.ratios;
  std::swap(latest, older);
  if (holds(latest)) return latest.ratios;
  latest.theta = theta;
  latest.part = part;
  const OutlierLaw& law = *likelihood_.law_;
  if (is_bump) {
    law.write_bump(part, latest.ratios);
    return latest.ratios;
  }
  if (kind == kMovedRows) law.move_back(part, moved_);
  const DensityRows& rows = kind == kMovedRows ? moved_ : likelihood_.rows_;
  latest.log_success = likelihood_.density_.write_logs(session_, theta, rows, logs_, scratch_);
  latest.ratios.resize(std::isfinite(latest.log_success) ? rows.stride() : 0);
  write_ratios(logs_.data(), law.log_floors().data(), latest.ratios.size(), latest.ratios.data());
  return latest.ratios;
}

bool TableLikelihood::Evaluator::gather(const Vector& theta, const OutlierParts& parts) {
  const OutlierLaw& law = *likelihood_.law_;
  const Ratios& own = ratios_of(kOwnRows, theta, {});
  terms_.assign(1, {own.data(), 1});
  for (size_t kind = 0; kind < parts.size() && !own.empty(); ++kind) {
    if (!parts[kind].present) continue;
    const auto share = static_cast<float>(law.share(parts[kind]));
    terms_.push_back(
        {(kind == kUniformRows ? law.uniform() : ratios_of(kind, theta, parts[kind])).data(),
         share});
    terms_.front().weight -= share;
  }
  return !own.empty();
}

double TableLikelihood::Evaluator::log_likelihood(const Vector& theta, const OutlierParts& parts) {
  const DensityRows& rows = likelihood_.rows_;
  if (!likelihood_.law_) {
    const double log_success =
        likelihood_.density_.write_logs(session_, theta, rows, logs_, scratch_);
    return std::isfinite(log_success) ? std::reduce(logs_.begin(), logs_.end(), log_success)
                                      : -HUGE_VAL;
  }
  if (!gather(theta, parts)) return -HUGE_VAL;
  return remembered_[kOwnRows].front().log_success + sum_of_log_mixtures(terms_, rows.stride());
}

TableLikelihood::Evaluator::ByRow TableLikelihood::Evaluator::by_row(const Vector& theta,
                                                                     const OutlierParts& parts) {
  const size_t count = likelihood_.rows_.count();
  if (!std::isfinite(log_likelihood(theta, parts))) return {};
  if (!likelihood_.law_) return {{logs_.data(), logs_.data() + count}, Vector(count)};
  ByRow rows;
  for (size_t i = 0; i < count; ++i) {
    double mixture = 1;
    for (const WeightedRatios& term : terms_) mixture += double{term.weight} * term.ratios[i];
    rows.log_likelihoods.push_back(std::log(mixture));
    rows.outlier_chances.push_back(1 - double{terms_.front().weight} * terms_.front().ratios[i] /
                                           mixture);
  }
  return rows;
}

Vector TableLikelihood::Evaluator::disagreement(const Vector& theta, const OutlierParts& parts) {
  Vector gains = by_row(theta, parts).outlier_chances;
  const Density& density = likelihood_.density_;
  const Density first{density.loss, {density.fits.front()}, density.penalises_failures};
  AlignedDoubles alone;
  const double success_gain =
      first.write_logs(session_, theta, likelihood_.rows_, alone, scratch_) -
      density.write_logs(session_, theta, likelihood_.rows_, logs_, scratch_);
  if (!std::isfinite(success_gain)) return {};
  for (size_t i = 0; i < gains.size(); ++i) gains[i] = (1 - gains[i]) * (alone[i] - logs_[i]);
  gains.push_back(success_gain);
  return gains;
}

}  // namespace scbd
