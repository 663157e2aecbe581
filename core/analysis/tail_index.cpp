#include "analysis/tail_index.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "base/sorting.hpp"

namespace scbd {
namespace {

// Zhang and Stephens (2009), Technometrics 51: with b = k / scale, the likelihood's maximum over k
// is at the mean of log(1 + b x). So b is averaged over a grid, weighted by that profile
// likelihood.
struct ParetoFit {
  double shape = 0;
  double scale = 0;
};

ParetoFit fit_pareto(std::span<const double> sorted_excesses) {
  const auto count = static_cast<double>(sorted_excesses.size());
  const double quartile = sorted_excesses[sorted_excesses.size() / 4];
  if (!(quartile > 0)) return {};
  const auto shape_at = [&](double b) {
    double sum = 0;
    // (1 + x)(1 + y) = 1 + (x + y + x y), so one logarithm serves four terms.
    double joined = 0;
    for (size_t i = 1; i <= sorted_excesses.size(); ++i) {
      joined += b * sorted_excesses[i - 1] * (1 + joined);
      if (i % 4 == 0 || i == sorted_excesses.size()) sum += std::log1p(std::exchange(joined, 0));
    }
    return sum / count;
  };
  const size_t grid = 30 + static_cast<size_t>(std::sqrt(count));
  std::vector<double> points;
  std::vector<double> log_likelihoods;
  for (size_t i = 0; i < grid; ++i) {
    const double rank = static_cast<double>(grid) / (static_cast<double>(i) + 0.5);
    const double b = (std::sqrt(rank) - 1) / (3 * quartile) - 1 / sorted_excesses.back();
    const double k = shape_at(b);
    points.push_back(b);
    log_likelihoods.push_back(k == 0 ? -HUGE_VAL : count * (std::log(b / k) - k - 1));
  }
  const double highest = std::ranges::max(log_likelihoods);
  double total = 0;
  double sum = 0;
  for (size_t i = 0; i < grid; ++i) {
    const double weight = std::exp(log_likelihoods[i] - highest);
    total += weight;
    sum += weight * points[i];
  }
  const double shape = shape_at(sum / total);
  return {shape, shape / (sum / total)};
}

}  // namespace

TailShape tail_shape(std::vector<double> values, double tail_share) {
  constexpr size_t kFewestDistinct = 25;
  constexpr double kMedianDistanceOfNormal = 0.6745;
  const auto count = static_cast<size_t>(tail_share * static_cast<double>(values.size()));
  if (count < kFewestDistinct || count >= values.size()) return {};
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  const double median = *middle;
  for (double& value : values) value = std::abs(value - median);
  sort_values(values);

  const size_t first = values.size() - count;
  std::vector<double> excesses;
  size_t distinct = 0;
  for (size_t i = first; i < values.size(); ++i) {
    excesses.push_back(values[i] - values[first - 1]);
    distinct += values[i] > values[i - 1] ? 1 : 0;
  }
  if (!(*middle > 0)) return {};
  return {distinct < kFewestDistinct ? 0 : fit_pareto(excesses).shape,
          values.back() * kMedianDistanceOfNormal / *middle};
}

double smooth_log_weights(std::vector<double>& log_weights) {
  constexpr double kPriorDraws = 10;  // Of a shape of one half.
  const auto count = static_cast<double>(log_weights.size());
  const auto tail = static_cast<size_t>(std::ceil(std::min(count / 5, 3 * std::sqrt(count))));
  if (tail < 5) return HUGE_VAL;
  std::vector<size_t> order(log_weights.size());
  std::iota(order.begin(), order.end(), 0);
  const auto weight_of = [&](size_t k) { return log_weights[k]; };
  const auto cut = order.end() - std::ptrdiff_t(tail + 1);
  std::ranges::nth_element(order, cut, {}, weight_of);
  std::ranges::sort(cut, order.end(), {}, weight_of);
  const double largest = log_weights[order.back()];
  const double threshold = std::exp(log_weights[*cut] - largest);
  std::vector<double> excesses;
  for (auto k = cut + 1; k != order.end(); ++k) {
    excesses.push_back(std::exp(log_weights[*k] - largest) - threshold);
  }
  const ParetoFit fit = fit_pareto(excesses);
  if (!(fit.scale > 0)) return excesses.back() > 0.5 ? HUGE_VAL : 0;
  const auto size = static_cast<double>(tail);
  const double shape = (size * fit.shape + kPriorDraws / 2) / (size + kPriorDraws);
  for (size_t k = 0; k < tail; ++k) {
    const double log_rest = std::log1p(-(static_cast<double>(k) + 0.5) / size);
    const double excess = fit.scale * std::expm1(-shape * log_rest) / shape;
    log_weights[cut[std::ptrdiff_t(k + 1)]] = largest + std::min(0.0, std::log(threshold + excess));
  }
  return shape;
}

}  // namespace scbd
