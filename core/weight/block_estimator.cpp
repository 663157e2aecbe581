#include "weight/block_estimator.hpp"

#include <algorithm>
#include <array>

namespace scbd {
namespace {

// Inputs that stay in a core's cache.
constexpr size_t kKeptNumbers = 16'384;

// A loss with one seed a batch gets a call in fixed pieces, so that workers can share them without
// changing the result. A piece is large enough to hide the cost of calling an interpreter.
constexpr size_t kPointsPerPiece = 512;

// Of term(0), term(1), ..., in an order that depends on the count alone.
template <class Term>
double sum_of_terms(size_t count, Term term) {
  double rest = 0;
  for (; count % 4 != 0; --count) rest += term(count - 1);
  std::array<double, 4> sums{};
  for (size_t i = 0; i < count; i += sums.size()) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += term(i + lane);
  }
  return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + rest;
}

// mean(w (L - c))
double pointwise_estimate(const double* values, const double* weights, size_t size, double c) {
  const double sum =
      weights == nullptr
          ? sum_of_terms(size, [=](size_t b) { return values[b] - c; })
          : sum_of_terms(size, [=](size_t b) { return weights[b] * (values[b] - c); });
  return sum / static_cast<double>(size);
}

// mean(w w' (L - c)), from the loss's mean(w w' L).
double cross_estimate(double pair_mean, const double* weights, size_t size, double c) {
  if (weights == nullptr) {
    return pair_mean - c;
  }
  const double first = sum_of_terms(size, [=](size_t b) { return weights[b]; });
  const double second = sum_of_terms(size, [=](size_t b) { return weights[size + b]; });
  return pair_mean - c / static_cast<double>(size * size) * first * second;
}

}  // namespace

BlockEstimator::BlockEstimator(const Target& target, const BlockPlan& plan, size_t ahead)
    : target_(&target),
      plan_(&plan),
      capacity_(
          std::max<size_t>(1, std::min(ahead, kKeptNumbers / (plan.points * plan.dimension)))),
      kept_(plan, capacity_ * plan.points),
      aligned_(plan, capacity_ > 1 ? capacity_ * plan.points : 0),
      values_(padded(capacity_ * plan.points)),
      piece_(plan, target.loss.info().batch_seeded ? capacity_ * plan.points : 0),
      piece_values_(target.loss.info().batch_seeded ? values_.size() : 0) {}

bool BlockEstimator::estimate(LossSession& session, Theta theta, const Stream& stream,
                              uint64_t first, std::span<double> estimates) {
  while (!estimates.empty()) {
    const size_t count = std::min(estimates.size(), capacity_);
    if (stream != kept_stream_ || first < kept_first_ ||
        first + count > kept_first_ + kept_count_) {
      kept_.draw(stream, first, capacity_);
      kept_stream_ = stream;
      kept_first_ = first;
      kept_count_ = capacity_;
    }
    if (!estimate_kept(session, theta, first - kept_first_, estimates.first(count))) {
      return false;
    }
    first += count;
    estimates = estimates.subspan(count);
  }
  return true;
}

bool BlockEstimator::estimate(LossSession& session, Theta theta, const Stream& stream,
                              std::span<const uint64_t> addresses, std::span<double> estimates) {
  kept_count_ = 0;
  for (size_t done = 0; done < addresses.size(); done += capacity_) {
    const size_t count = std::min(addresses.size() - done, capacity_);
    kept_.draw(stream, addresses.subspan(done, count));
    if (!estimate_kept(session, theta, 0, estimates.subspan(done, count))) {
      return false;
    }
  }
  return true;
}

bool BlockEstimator::estimate_kept(LossSession& session, Theta theta, size_t slot,
                                   std::span<double> estimates) {
  const size_t first = slot * plan_->points;
  const size_t count = estimates.size() * plan_->points;
  const PointView points = first % kLanes == 0
                               ? kept_.view(first, count)
                               : aligned_.copy(kept_.view(0, first + count), first, count);
  if (!(executor_ != nullptr ? call_spread(session, theta, points)
                             : call_in_pieces(session, theta, points))) {
    return false;
  }
  const size_t size = plan_->design.size;
  for (size_t k = 0; k < estimates.size(); ++k) {
    const double* weights = plan_->weighted() ? points.weights + k * plan_->points : nullptr;
    estimates[k] = plan_->sets == 2
                       ? cross_estimate(values_[k], weights, size, target_->offset)
                       : pointwise_estimate(&values_[k * size], weights, size, target_->offset);
  }
  return true;
}

bool BlockEstimator::call_loss(LossSession& session, Theta theta, const PointView& points,
                               double* values) const {
  return plan_->sets == 2
             ? session.cross(theta, points.batch, plan_->design.size, points.weights, values)
             : session.evaluate(theta, points.batch, values);
}

size_t BlockEstimator::piece_count(const PointView& points) const {
  if (!target_->loss.info().batch_seeded && executor_ == nullptr) return 1;
  const size_t value_count = points.batch.count / (plan_->sets == 2 ? plan_->points : 1);
  if (target_->loss.info().batch_seeded) {
    return std::clamp<size_t>(points.batch.count / kPointsPerPiece, 1, value_count);
  }
  return std::min(executor_->workers(), value_count);
}

bool BlockEstimator::call_in_pieces(LossSession& session, Theta theta, const PointView& points) {
  const size_t pieces = piece_count(points);
  if (pieces == 1) return call_loss(session, theta, points, values_.data());
  const size_t points_per_value = plan_->sets == 2 ? plan_->points : 1;
  const size_t value_count = points.batch.count / points_per_value;
  for (size_t piece = 0; piece < pieces; ++piece) {
    const size_t first = piece * value_count / pieces;
    const size_t count = (piece + 1) * value_count / pieces - first;
    const PointView part = piece_.copy(points, first * points_per_value, count * points_per_value);
    if (!call_loss(session, theta, part, piece_values_.data())) return false;
    std::copy_n(piece_values_.data(), count, values_.data() + first);
  }
  return true;
}

bool BlockEstimator::call_spread(LossSession& session, Theta theta, const PointView& points) {
  const size_t points_per_value = plan_->sets == 2 ? plan_->points : 1;
  const size_t value_count = points.batch.count / points_per_value;
  const size_t pieces = piece_count(points);
  const auto start = [&](size_t piece) { return piece * value_count / pieces; };

  const std::vector<TaskResult> results = executor_->map(pieces, [&](size_t piece) {
    const size_t count = start(piece + 1) - start(piece);
    Points own(*plan_, count * points_per_value);
    AlignedDoubles values(padded(count));
    TaskResult result;
    LossSession own_session = target_->loss.open(result.cost);
    const PointView part =
        own.copy(points, start(piece) * points_per_value, count * points_per_value);
    if (call_loss(own_session, theta, part, values.data())) {
      result.values.assign(values.data(), values.data() + count);
    }
    return result;
  });

  bool possible = true;
  for (size_t piece = 0; piece < pieces; ++piece) {
    session.cost() += results[piece].cost;
    possible = possible && !results[piece].values.empty();
    std::ranges::copy(results[piece].values, values_.data() + start(piece));
  }
  return possible;
}

}  // namespace scbd
