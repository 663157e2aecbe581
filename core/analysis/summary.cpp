#include "analysis/summary.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "analysis/autocorrelation.hpp"
#include "analysis/ranks.hpp"

namespace scbd {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// One parameter of some chains.
struct Column {
  std::span<const ChainDraws> chains;
  size_t width;
  size_t parameter;

  [[nodiscard]] double at(const ChainDraws& chain, size_t draw) const {
    return chain.values[draw * width + parameter];
  }
};

// Draws as origin + scale * deviation, so that neither an offset nor a unit costs digits.
struct Deviations {
  double origin = 0;
  double scale = 0;
  std::vector<double> values;  // Chain after chain.
  std::vector<int8_t> signs;
  bool every_chain_moved = true;
};

Deviations deviations_of(const Column& column) {
  Deviations result;
  for (const ChainDraws& chain : column.chains) {
    if (chain.size() == 0) continue;
    if (result.signs.empty()) result.origin = column.at(chain, 0);
    result.signs.insert(result.signs.end(), chain.signs.begin(), chain.signs.end());
  }
  result.values.resize(result.signs.size());
  size_t next = 0;
  double largest = std::numeric_limits<double>::min();
  for (const ChainDraws& chain : column.chains) {
    bool moved = chain.size() == 0;
    for (size_t i = 0; i < chain.size(); ++i, ++next) {
      result.values[next] = column.at(chain, i) - result.origin;
      largest = std::max(largest, std::abs(result.values[next]));
      moved |= column.at(chain, i) != column.at(chain, 0);
    }
    result.every_chain_moved &= moved;
  }
  result.scale = std::exp2(std::logb(largest));  // A power of two divides exactly.
  const double inverse = 1 / result.scale;
  for (double& value : result.values) value *= inverse;
  return result;
}

// The ESS of a series that has one value for each draw.
double series_ess(const std::vector<double>& series, std::span<const ChainDraws> chains) {
  const Halves halves(chains);
  if (halves.length < 2) return kNaN;
  std::vector<double> split;
  split.reserve(halves.count * halves.length);
  const double* first = series.data();
  for (const ChainDraws& chain : chains) {
    if (chain.size() == 0) continue;
    for (size_t half = 0; half < 2; ++half) {
      const double* start = first + halves.start(chain, half);
      split.insert(split.end(), start, start + halves.length);
    }
    first += chain.size();
  }
  // As in Stan, the middle draw of an odd chain counts for nothing.
  const size_t counted = series.size() - halves.shortest % 2 * (halves.count / 2);
  return static_cast<double>(counted) / autocorrelation_time(std::move(split), halves.length);
}

Precision precision_of(const Column& column) {
  Precision result{kNaN, kNaN, kNaN, kNaN};
  Deviations h = deviations_of(column);
  const auto count = static_cast<double>(h.signs.size());
  const auto sign_sum =
      static_cast<double>(std::accumulate(h.signs.begin(), h.signs.end(), int64_t{0}));
  if (sign_sum == 0) return result;

  const double mean =
      std::inner_product(h.values.begin(), h.values.end(), h.signs.begin(), 0.0) / sign_sum;
  result.mean = h.origin + h.scale * mean;
  double signed_squares = 0;
  for (size_t i = 0; i < h.values.size(); ++i) {
    const double deviation = h.values[i] - mean;
    h.values[i] = h.signs[i] * deviation;
    signed_squares += h.values[i] * deviation;
  }
  const double variance = signed_squares / sign_sum * count / (count - 1);
  result.sd = h.scale * std::sqrt(variance);
  if (sign_sum < 0 || !h.every_chain_moved || !std::isfinite(mean)) return result;

  const double mean_sign = sign_sum / count;
  const double squared_error =
      sample_variance(h.values) / (mean_sign * mean_sign) / series_ess(h.values, column.chains);
  result.mcse = h.scale * std::sqrt(squared_error);
  if (variance > 0) result.ess = variance / squared_error;
  return result;
}

bool is_finite_column(const Column& column) {
  return std::ranges::all_of(column.chains, [&](const ChainDraws& chain) {
    for (size_t i = 0; i < chain.size(); ++i) {
      if (!std::isfinite(column.at(chain, i))) return false;
    }
    return true;
  });
}

}  // namespace

Precision precision(const Draws& draws, size_t parameter) {
  return precision_of({draws.chains, draws.names.size(), parameter});
}

ParameterSummary summarise(const Draws& draws, size_t parameter) {
  return summarise(draws, parameter, precision(draws, parameter));
}

ParameterSummary summarise(const Draws& draws, size_t parameter, const Precision& known) {
  const Column column{draws.chains, draws.names.size(), parameter};
  ParameterSummary summary{known, kNaN};
  summary.quantiles.fill(kNaN);
  if (!std::isfinite(summary.mean) && !is_finite_column(column))
    return summary;  // NaN has no order.
  const SortedDraws sorted(draws, parameter);
  summary.rhat = sorted.rhat();
  std::ranges::copy(sorted.quantiles(kQuantileLevels), summary.quantiles.begin());
  return summary;
}

double summed_ess(const Draws& draws, size_t parameter) {
  double sum = draws.chains.empty() ? kNaN : 0;
  for (const ChainDraws& chain : draws.chains) {
    sum += precision_of({{&chain, 1}, draws.names.size(), parameter}).ess;
  }
  return sum;
}

double mean_sign(const ChainDraws& chain) {
  if (chain.size() == 0) return kNaN;
  return static_cast<double>(std::accumulate(chain.signs.begin(), chain.signs.end(), int64_t{0})) /
         static_cast<double>(chain.size());
}

}  // namespace scbd
