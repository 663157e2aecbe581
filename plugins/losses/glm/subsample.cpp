#include "losses/glm/subsample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

constexpr size_t kMostSummed = 64;

// Within the posterior, a robust loss can take up such a row or let it go. No series follows that,
// and a subsample that met the row only now and then would have a heavy tail.
std::vector<uint32_t> pivotal_rows(const Rows& rows, const Family& family,
                                   const std::vector<double>& sds) {
  constexpr double kLeastLeverage = 0.15;
  const auto leverage = [&](uint32_t row) { return sds[row] / rows.natural_scale(family, row); };
  std::vector<uint32_t> pivotal;
  for (uint32_t row = 0; family.gamma > 0 && row < sds.size(); ++row) {
    if (leverage(row) > kLeastLeverage) {
      pivotal.push_back(row);
    }
  }
  std::stable_sort(pivotal.begin(), pivotal.end(),
                   [&](uint32_t a, uint32_t b) { return leverage(a) > leverage(b); });
  pivotal.resize(std::min({pivotal.size(), kMostSummed, sds.size() - 1}));
  return pivotal;
}

// What each series leaves out, at most, a few posterior sds from the centre.
std::vector<double> remainders(const Rows& rows, const Family& family,
                               const std::vector<Taylor>& series, std::vector<double> reach) {
  constexpr double kSds = 2;
  for (size_t row = 0; row < reach.size(); ++row) {
    // Far from the posterior the curvature can vanish, and the sd with it be anything.
    reach[row] = std::fmin(kSds * reach[row], 4 * rows.natural_scale(family, row));
  }
  std::vector<double> largest(reach.size());
  for (const double side : {-1.0, 1.0}) {
    std::vector<double> eta(reach.size());
    for (size_t row = 0; row < eta.size(); ++row) {
      eta[row] = series[row].eta + side * reach[row];
    }
    const std::vector<double> losses = rows.losses(family, std::move(eta));
    for (size_t row = 0; row < largest.size(); ++row) {
      largest[row] =
          std::max(largest[row], std::abs(losses[row] - series[row].at(side * reach[row])));
    }
  }
  return largest;
}

}  // namespace

Subsample::Subsample(const Rows& rows) : centre_(rows.design().width()) {
  const Design& design = rows.design();
  assign_slots(design, design.counts, std::vector<Taylor>(design.rows()));
}

Subsample::Subsample(const Rows& rows, const Family& family, const double* centre)
    : centre_(centre, centre + rows.design().width()) {
  const Design& design = rows.design();
  const std::vector<Taylor> series = rows.expand(family, design.centred(centre).data());
  const std::vector<double> sds =
      Quadratic::convex(design, series, design.counts).predictor_sds(design);
  summed_ = pivotal_rows(rows, family, sds);
  std::vector<double> counts = design.counts;  // Of the rows that are sampled.
  for (const uint32_t row : summed_) {
    counts[row] = 0;
  }
  total_series_ = Quadratic(design, series, counts);

  // A share is spread evenly, which bounds the weights wherever theta goes.
  constexpr double kEvenShare = 0.15;
  const std::vector<double> sizes = remainders(rows, family, series, sds);
  const double total = std::inner_product(sizes.begin(), sizes.end(), counts.begin(), 0.0);
  const auto slots = static_cast<double>(8 * design.rows() + 4096);
  std::vector<double> slot_counts(design.rows());
  for (size_t row = 0; row < slot_counts.size(); ++row) {
    const double even = 1 / static_cast<double>(design.table_rows);
    const double by_size = std::isnormal(total) ? sizes[row] / total : even;
    const double share = counts[row] * std::lerp(by_size, even, kEvenShare);
    slot_counts[row] = counts[row] > 0 ? std::max(1.0, std::round(slots * share)) : 0;
  }
  assign_slots(design, slot_counts, series);
}

void Subsample::assign_slots(const Design& design, const std::vector<double>& slot_counts,
                             const std::vector<Taylor>& series) {
  const double total = std::accumulate(slot_counts.begin(), slot_counts.end(), 0.0);
  slots_.reserve(static_cast<size_t>(total));
  terms_.reserve(design.rows());
  for (size_t row = 0; row < design.rows(); ++row) {
    slots_.insert(slots_.end(), static_cast<size_t>(slot_counts[row]), static_cast<uint32_t>(row));
    const double share = design.counts[row] / static_cast<double>(design.table_rows);
    terms_.push_back({series[row], share / (std::max(slot_counts[row], 1.0) / total)});
  }
}

double Subsample::summed_loss(const Rows& rows, const Family& family, const double* change) const {
  std::array<Response, kMostSummed> responses{};
  std::array<double, kMostSummed> losses{};
  for (size_t i = 0; i < summed_.size(); ++i) {
    responses[i] = rows.response(summed_[i]);
    losses[i] = terms_[summed_[i]].series.eta + rows.design().row_times(summed_[i], change);
  }
  row_losses(family, responses.data(), losses.data(), summed_.size(), losses.data());
  double total = 0;
  for (size_t i = 0; i < summed_.size(); ++i) {
    total += rows.design().counts[summed_[i]] * losses[i];
  }
  return total;
}

void Subsample::evaluate(const Rows& rows, const Family& family, const scbd_batch& batch,
                         double* change, double* values) const {
  const Design& design = rows.design();
  std::transform(batch.theta, batch.theta + design.width(), centre_.begin(), change, std::minus());
  change[0] += design.intercept_shift(change);
  const double summed = summed_.empty() ? 0 : summed_loss(rows, family, change);
  const double known = (total_series_.at(change) + summed) / static_cast<double>(design.table_rows);

  constexpr size_t kTile = 16;
  std::array<Response, kTile> responses{};
  std::array<double, kTile> losses{};
  std::array<double, kTile> weights{};
  const auto slot_count = static_cast<double>(slots_.size());
  for (size_t first = 0; first < batch.count; first += kTile) {
    const size_t size = std::min<size_t>(kTile, batch.count - first);
    for (size_t i = 0; i < size; ++i) {
      const uint32_t row = slots_[static_cast<size_t>(batch.inputs[first + i] * slot_count)];
      const Term& term = terms_[row];
      const double moved = design.row_times(row, change);
      responses[i] = rows.response(row);
      losses[i] = term.series.eta + moved;
      weights[i] = term.weight;
      values[first + i] = term.series.at(moved);
    }
    row_losses(family, responses.data(), losses.data(), size, losses.data());
    for (size_t i = 0; i < size; ++i) {
      values[first + i] = known + weights[i] * (losses[i] - values[first + i]);
    }
  }
}

}  // namespace scbd::plugins
