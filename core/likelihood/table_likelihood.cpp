#include "likelihood/table_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

// The uniform part needs no memory, so the model's own rows take its place.
constexpr size_t kOwnRows = kUniformRows;
// In a larger one, so many outliers would cost more than any spread of the groups does.
constexpr size_t kMostRowsOfSmallGroup = 16;

}  // namespace

std::optional<OutlierLaw> outlier_law_for(const Density& density, const DensityRows& rows,
                                          double log_floor_share) {
  constexpr size_t kFewestRows = 8;
  if (!density.loss.allows_outliers() || rows.count() < kFewestRows) return std::nullopt;
  const DensityRows& table = density.loss.density_rows();
  return OutlierLaw(rows, table.column_count() - table.output_count(),
                    density.loss.cell_widths(density.fits.front(), rows), log_floor_share);
}

std::optional<OutlierLaw> outlier_law_for(const Density& density, const DensityRows& rows) {
  constexpr double kRowsOnFloor = 0.002;
  return outlier_law_for(density, rows, std::log(kRowsOnFloor / static_cast<double>(rows.count())));
}

TableLikelihood::TableLikelihood(Density density, DensityRows rows, std::optional<OutlierLaw> law,
                                 bool is_group)
    : density_(std::move(density)),
      rows_(std::move(rows)),
      law_(std::move(law)),
      is_small_group_(is_group && rows_.count() <= kMostRowsOfSmallGroup),
      distinct_of_(rows_.count()) {
  const auto comes_before = [&](size_t a, size_t b) {
    for (size_t k = 0; k < rows_.column_count(); ++k) {
      const auto cells = rows_.column((rows_.output_count() + k) % rows_.column_count());
      if (cells[a] != cells[b]) return cells[a] < cells[b];
    }
    return false;
  };
  std::vector<size_t> order(rows_.count());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, comes_before);
  for (const size_t i : order) {
    if (examples_.empty() || comes_before(examples_.back(), i)) {
      examples_.push_back(i);
      counts_.push_back(0);
    }
    ++counts_.back();
    distinct_of_[i] = static_cast<uint32_t>(examples_.size() - 1);
  }
  distinct_ = rows_.pick(examples_);
  if (!law_) return;
  const DensityRows widths = density_.loss.cell_widths(density_.fits.front(), distinct_);
  for (size_t j = 0; j < widths.output_count() && !tied_widths_; ++j) {
    if (std::ranges::min(widths.column(j)) <= DensityRows::kTiedWidth) tied_widths_ = widths;
  }
}

TableLikelihood::Evaluator::Evaluator(const TableLikelihood& likelihood,
                                      std::shared_ptr<DensitySession> session)
    : likelihood_(likelihood),
      session_(session ? std::move(session)
                       : std::make_shared<DensitySession>(likelihood.density_.loss)),
      logs_(likelihood.rows_.stride()) {}

double TableLikelihood::Evaluator::write_logs(const Density& density, const Vector& theta,
                                              const DensityRows& distinct) {
  const double log_success =
      session_->write_logs(density, theta, distinct, distinct_logs_, likelihood_.counts_);
  const std::vector<uint32_t>& places = likelihood_.distinct_of_;
  for (size_t i = 0; i < places.size(); ++i) logs_[i] = distinct_logs_[places[i]];
  return log_success;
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
  if (kind == kMovedRows) law.move_back(part, likelihood_.distinct_, likelihood_.examples_, moved_);
  latest.log_success =
      write_logs(likelihood_.density_, theta, kind == kMovedRows ? moved_ : likelihood_.distinct_);
  if (kind == kMovedRows && likelihood_.tied_widths_) forbid_changed_ties();
  latest.ratios.resize(std::isfinite(latest.log_success) ? logs_.size() : 0);
  write_ratios(logs_.data(), law.log_floors().data(), latest.ratios.size(), latest.ratios.data());
  return latest.ratios;
}

// A move that makes or breaks a tie would set a density against a mass.
void TableLikelihood::Evaluator::forbid_changed_ties() {
  const Density& density = likelihood_.density_;
  const DensityRows widths = density.loss.cell_widths(density.fits.front(), moved_);
  const std::vector<uint32_t>& places = likelihood_.distinct_of_;
  for (size_t j = 0; j < widths.output_count(); ++j) {
    for (size_t i = 0; i < places.size(); ++i) {
      if (widths.column(j)[places[i]] != likelihood_.tied_widths_->column(j)[places[i]])
        logs_[i] = -HUGE_VAL;
    }
  }
}

bool TableLikelihood::Evaluator::gather(const Vector& theta, const OutlierParts& parts) {
  const OutlierLaw& law = *likelihood_.law_;
  const Ratios& own = ratios_of(kOwnRows, theta, {});
  terms_.assign(1, {own.data(), 1});
  const auto at_leverage = static_cast<float>(law.chance_at_leverage(parts[kUniformRows]));
  for (size_t kind = at_leverage > 0 ? kUniformRows + 1 : 0; kind < parts.size() && !own.empty();
       ++kind) {
    if (!parts[kind].present) continue;
    const auto share = static_cast<float>(law.share(parts[kind]));
    terms_.push_back(
        {(kind == kUniformRows ? law.uniform() : ratios_of(kind, theta, parts[kind])).data(),
         share});
    terms_.front().weight -= share;
  }
  if (at_leverage > 0 && !own.empty()) {
    const Ratios& uniform = law.uniform_at_leverage();
    own_beside_leverage_.resize(own.size());
    for (size_t i = 0; i < own.size(); ++i)
      own_beside_leverage_[i] = own[i] * (uniform[i] > 0 ? 1 - at_leverage : 1.0F);
    terms_.front().ratios = own_beside_leverage_.data();
    terms_.push_back({uniform.data(), at_leverage * terms_.front().weight});
  }
  return !own.empty();
}

double TableLikelihood::Evaluator::mixture_at(size_t row) const {
  double mixture = 1;
  for (const WeightedRatios& term : terms_) mixture += double{term.weight} * term.ratios[row];
  return mixture;
}

double TableLikelihood::Evaluator::chance_of_own(size_t row) const {
  return double{terms_.front().weight} * terms_.front().ratios[row] / mixture_at(row);
}

double TableLikelihood::Evaluator::chance_of_minority(std::optional<size_t> outlier) const {
  if (!likelihood_.is_small_group_) return 1;
  const size_t count = likelihood_.rows_.count();
  std::array<double, kMostRowsOfSmallGroup / 2 + 1> of_counts{1};
  for (size_t i = 0; i < count; ++i) {
    const double own = i == outlier ? 0 : chance_of_own(i);
    for (size_t k = count / 2; k > 0; --k)
      of_counts[k] = own * of_counts[k] + (1 - own) * of_counts[k - 1];
    of_counts[0] *= own;
  }
  return std::reduce(of_counts.begin(), of_counts.end());
}

double TableLikelihood::Evaluator::log_likelihood(const Vector& theta, const OutlierParts& parts) {
  if (!likelihood_.law_) {
    const double log_success = write_logs(likelihood_.density_, theta, likelihood_.distinct_);
    return std::isfinite(log_success) ? std::reduce(logs_.begin(), logs_.end(), log_success)
                                      : -HUGE_VAL;
  }
  if (!gather(theta, parts)) return -HUGE_VAL;
  return remembered_[kOwnRows].front().log_success + sum_of_log_mixtures(terms_, logs_.size()) +
         std::log(chance_of_minority());
}

TableLikelihood::Evaluator::ByRow TableLikelihood::Evaluator::by_row(const Vector& theta,
                                                                     const OutlierParts& parts) {
  ByRow rows = by_successful_row(theta, parts);
  const Density& density = likelihood_.density_;
  if (rows.model_logs.empty() || !density.penalises_failures) return rows;
  const AlignedDoubles successes = session_->log_successes(density, theta, likelihood_.distinct_);
  for (size_t i = 0; i < rows.model_logs.size(); ++i) {
    rows.log_likelihoods[i] += successes[likelihood_.distinct_of_[i]];
    rows.model_logs[i] += successes[likelihood_.distinct_of_[i]];
  }
  return rows;
}

TableLikelihood::Evaluator::ByRow TableLikelihood::Evaluator::by_successful_row(
    const Vector& theta, const OutlierParts& parts) {
  const size_t count = likelihood_.rows_.count();
  if (!std::isfinite(log_likelihood(theta, parts))) return {};
  if (!likelihood_.law_) {
    const Vector logs(logs_.data(), logs_.data() + count);
    return {logs, logs, Vector(count)};
  }
  // Outliers get the credit of a shapeless law, and for few rows. With none, a model would gain by
  // tails that cover them. With all, their bumps would hide a wrong model.
  constexpr double kMostCreditedShare = 0.05;
  const double share = std::min(kMostCreditedShare, likelihood_.law_->share(parts));
  // With less, no theta comes near the rows, and they are outliers after all.
  constexpr double kLeastChance = 1e-8;
  const double minority = chance_of_minority();
  ByRow rows{Vector(count), Vector(count), Vector(count)};
  for (size_t i = 0; i < count; ++i) {
    const double floor = likelihood_.law_->log_floors()[i];
    const double own = terms_.front().ratios[i];
    const double mixture = mixture_at(i);
    rows.log_likelihoods[i] = floor + std::log(mixture);
    rows.model_logs[i] =
        floor + std::log1p((1 - share) * own + share / likelihood_.law_->floor_share());
    rows.outlier_chances[i] =
        (1 - chance_of_own(i)) * (minority > kLeastChance ? chance_of_minority(i) / minority : 1);
  }
  return rows;
}

Vector TableLikelihood::Evaluator::disagreement(const Vector& theta, const OutlierParts& parts) {
  Vector gains = by_successful_row(theta, parts).outlier_chances;
  const Density& density = likelihood_.density_;
  double success_gain = write_logs(density.only(0), theta, likelihood_.distinct_);
  const AlignedDoubles alone = logs_;
  success_gain -= write_logs(density, theta, likelihood_.distinct_);
  if (!std::isfinite(success_gain)) return {};
  for (size_t i = 0; i < gains.size(); ++i) gains[i] = (1 - gains[i]) * (alone[i] - logs_[i]);
  gains.push_back(success_gain);
  return gains;
}

}  // namespace scbd
