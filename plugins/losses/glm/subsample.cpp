#include "losses/glm/subsample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

// What each series leaves out, at most, this many posterior sds from the centre.
std::vector<double> remainders(const Rows& rows, const Family& family,
                               const std::vector<Taylor>& series) {
  constexpr double kReach = 2;
  const Design& design = rows.design();
  std::vector<double> reach =
      Quadratic::convex(design, series, design.counts).predictor_sds(design);
  for (size_t row = 0; row < reach.size(); ++row) {
    // Far from the posterior the curvature can vanish, and the sd with it be anything.
    reach[row] = std::fmin(kReach * reach[row], 4 * rows.natural_scale(family, row));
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
  total_series_ = Quadratic(design, series, design.counts);

  // A share is spread evenly, which bounds the weights wherever theta goes.
  constexpr double kEvenShare = 0.15;
  const std::vector<double> sizes = remainders(rows, family, series);
  const double total = std::inner_product(sizes.begin(), sizes.end(), design.counts.begin(), 0.0);
  const auto slots = static_cast<double>(8 * design.rows() + 4096);
  std::vector<double> slot_counts(design.rows());
  for (size_t row = 0; row < slot_counts.size(); ++row) {
    const double even = 1 / static_cast<double>(design.table_rows);
    const double by_size = std::isnormal(total) ? sizes[row] / total : even;
    const double share = design.counts[row] * std::lerp(by_size, even, kEvenShare);
    slot_counts[row] = std::max(1.0, std::round(slots * share));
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
    terms_.push_back({series[row], share / (slot_counts[row] / total)});
  }
}

void Subsample::evaluate(const Rows& rows, const Family& family, const scbd_batch& batch,
                         double* change, double* values) const {
  const Design& design = rows.design();
  std::transform(batch.theta, batch.theta + design.width(), centre_.begin(), change, std::minus());
  change[0] += design.intercept_shift(change);
  const double mean_series = total_series_.at(change) / static_cast<double>(design.table_rows);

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
      values[first + i] = mean_series + weights[i] * (losses[i] - values[first + i]);
    }
  }
}

}  // namespace scbd::plugins
