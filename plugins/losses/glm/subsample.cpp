#include "losses/glm/subsample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

constexpr size_t kMostSummed = 64;
constexpr double kLogSigmaStep = 0.125;

// With s = log(sigma / sigma0), the Gaussian negative log-likelihood is a + b s + c exp(-2s). Any
// function of that form equals f(0) + w0 (f(-h) - f(0)) + w1 (f(h) - f(0)) for the weights
// returned: put its odd and even parts at h equal to the data's, and solve for b and c. So the
// series stay exact for the likelihood, and are right to second order in s for a robust score.
std::array<double, 2> side_weights(double s) {
  constexpr double h = kLogSigmaStep;  // NOLINT(*-identifier-naming): as in the formula.
  const double even = (std::expm1(-2 * s) + s * std::sinh(2 * h) / h) / (2 * std::cosh(2 * h) - 2);
  return {even - s / (2 * h), even + s / (2 * h)};
}

// One slot for each time that a row occurs, unless weights make that impossible or wasteful.
std::vector<double> slots_by_count(const Design& design) {
  const auto whole = [](double count) { return count == std::floor(count); };
  const auto enough = static_cast<double>(8 * design.rows() + (size_t{1} << 22));
  std::vector<double> slots = design.counts;
  if (design.total_count > enough || !std::all_of(slots.begin(), slots.end(), whole)) {
    const double scale = static_cast<double>(8 * design.rows() + 4096) / design.total_count;
    for (double& count : slots) {
      count = std::max(1.0, std::round(scale * count));
    }
  }
  return slots;
}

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

// Far from its centre a series grows as a square, while a loss levels off or turns straight, so the
// series only adds noise there: without limit, in the long tail that separated rows give. Any
// multiple of it keeps the estimate unbiased, so it fades out as the rows' predictors move from 1.5
// to 3 natural scales, in root mean square.
double series_share(double mean_squared_move) {
  return std::clamp(2 - std::sqrt(std::max(mean_squared_move, 0.0)) / 1.5, 0.0, 1.0);
}

}  // namespace

Subsample::Subsample(const Rows& rows) : centre_(rows.design().width()) {
  const Design& design = rows.design();
  std::vector<Taylor> zero(design.rows());
  for (size_t row = 0; row < zero.size(); ++row) zero[row].eta = design.offsets[row];
  assign_slots(design, slots_by_count(design), zero);
}

Subsample::Subsample(const Rows& rows, const Family& family, const double* centre,
                     bool sigma_varies)
    : centre_(centre, centre + rows.design().width()), centre_sigma_(family.sigma) {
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
  if (family.kind != Family::Kind::kGaussian || family.gamma > 0) {
    std::vector<Taylor> squares(design.rows());
    for (size_t row = 0; row < squares.size(); ++row) {
      squares[row].curvature =
          2 / std::pow(rows.natural_scale(family, row), 2) / design.total_count;
    }
    mean_squared_move_ = Quadratic(design, squares, design.counts);
  }
  for (size_t side = 0; sigma_varies && side < 2; ++side) {
    Family moved = family;
    moved.sigma *= std::exp(side == 0 ? -kLogSigmaStep : kLogSigmaStep);
    const std::vector<Taylor> others = rows.expand(moved, design.centred(centre).data());
    sides_.push_back({others, Quadratic(design, others, counts)});
  }

  // A share is spread evenly, which bounds the weights wherever theta goes.
  constexpr double kEvenShare = 0.15;
  const std::vector<double> sizes = remainders(rows, family, series, sds);
  const double total = std::inner_product(sizes.begin(), sizes.end(), counts.begin(), 0.0);
  const auto slots = static_cast<double>(8 * design.rows() + 4096);
  std::vector<double> slot_counts(design.rows());
  for (size_t row = 0; row < slot_counts.size(); ++row) {
    const double even = 1 / design.total_count;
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
    const double share = design.counts[row] / design.observations();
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
  const auto shares = side_weights(sides_.empty() ? 0 : std::log(family.sigma / centre_sigma_));
  const auto at_sigma = [&](double central, const auto& of_side) {
    double value = central;
    for (size_t side = 0; side < sides_.size(); ++side) {
      value += shares[side] * (of_side(sides_[side]) - central);
    }
    return value;
  };
  const double series_total =
      at_sigma(total_series_.at(change), [&](const Side& side) { return side.total.at(change); });
  const double trust = series_share(mean_squared_move_.at(change));
  const double known = (trust * series_total + summed) / design.observations();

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
      values[first + i] = trust * at_sigma(term.series.at(moved), [&](const Side& side) {
                            return side.series[row].at(moved);
                          });
    }
    row_losses(family, responses.data(), losses.data(), size, losses.data());
    for (size_t i = 0; i < size; ++i) {
      values[first + i] = known + weights[i] * (losses[i] - values[first + i]);
    }
  }
}

}  // namespace scbd::plugins
