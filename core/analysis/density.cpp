#include "analysis/density.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <numeric>

namespace scbd {
namespace {

using Values = std::span<const double>;
using Signs = std::span<const int8_t>;

// Evenly spaced nodes over the bulk of some values.
struct Nodes {
  Nodes(Values values, size_t node_count) : count(node_count) {
    std::vector<double> order(values.begin(), values.end());
    auto from = order.begin();
    const auto quantile = [&](double level) {  // For rising levels.
      const auto at = order.begin() + std::lround(level * static_cast<double>(order.size() - 1));
      std::nth_element(from, at, order.end());
      from = at;
      return *at;
    };
    low = quantile(0.001);
    const double lower_quartile = quantile(0.25);
    const double upper_quartile = quantile(0.75);
    const double range = quantile(0.999) - low;
    step = range / static_cast<double>(count - 1);
    // Both estimate a normal's sd. The first copes with heavy tails, the second with two modes.
    spread = std::min((upper_quartile - lower_quartile) / 1.35, range / 5);
  }

  [[nodiscard]] bool usable() const { return std::isnormal(step); }
  [[nodiscard]] double value(double node) const { return low + node * step; }
  // The nearest node, or `count` when there is none.
  [[nodiscard]] size_t node(double value) const {
    const double place = (value - low) / step + 0.5;
    return place >= 0 && place < static_cast<double>(count) ? static_cast<size_t>(place) : count;
  }

  // Half of a Gaussian kernel whose sd is `factor` spreads.
  [[nodiscard]] std::vector<double> kernel(double factor) const {
    const double sd = std::max(factor * spread / step, 0.7);
    std::vector<double> weights(std::min(count, static_cast<size_t>(3 * sd) + 2));
    for (size_t i = 0; i < weights.size(); ++i) {
      weights[i] = std::exp(-0.5 * static_cast<double>(i * i) / (sd * sd));
    }
    return weights;
  }

  size_t count;
  double low = 0;
  double step = 0;
  double spread = 0;
};

// Averages over the nodes that exist, so that a density at a prior's bound does not sag.
void smooth(double* first, size_t count, size_t stride, const std::vector<double>& kernel) {
  std::vector<double> line(count);
  for (size_t i = 0; i < count; ++i) line[i] = first[i * stride];
  const size_t reach = kernel.size() - 1;
  for (size_t i = 0; i < count; ++i) {
    double sum = 0;
    double weight = 0;
    for (size_t j = i - std::min(i, reach); j < std::min(count, i + reach + 1); ++j) {
      const double each = kernel[std::max(i, j) - std::min(i, j)];
      sum += each * line[j];
      // Only the inner half of an end node's cell lies in the range.
      weight += j == 0 || j + 1 == count ? each / 2 : each;
    }
    first[i * stride] = sum / weight;
  }
}

double sign_sum(Signs signs) { return std::accumulate(signs.begin(), signs.end(), 0.0); }

double usable_ess(double ess, size_t count) {
  return std::fmax(std::fmin(ess, static_cast<double>(count)), 10);
}

struct Moments {
  double xx = 0;
  double xy = 0;
  double yy = 0;
  double x_mean = 0;
};

Moments moments_of(Values x, Values y, Signs signs) {
  const auto mean = [&](Values values) {
    return std::inner_product(values.begin(), values.end(), signs.begin(), 0.0) / sign_sum(signs);
  };
  Moments moments{.x_mean = mean(x)};
  const double y_mean = mean(y);
  for (size_t i = 0; i < x.size(); ++i) {
    const double dx = x[i] - moments.x_mean;
    const double dy = y[i] - y_mean;
    moments.xx += signs[i] * dx * dx;
    moments.xy += signs[i] * dx * dy;
    moments.yy += signs[i] * dy * dy;
  }
  return moments;
}

// Heights on a square of nodes, inside a border of zeros that closes every contour.
constexpr size_t kContourNodes = 48;
constexpr size_t kSide = kContourNodes + 2;
using Surface = std::vector<double>;

// The height above which the draws hold `mass`. Taking it from the counts, not from the smoothed
// heights, keeps the kernel from inflating the region.
double hpd_height(const Surface& heights, const Surface& counts, double mass) {
  std::vector<std::pair<double, double>> cells;
  for (size_t i = 0; i < heights.size(); ++i) {
    if (counts[i] != 0 && heights[i] > 0) cells.emplace_back(heights[i], counts[i]);
  }
  std::ranges::sort(cells, std::greater());
  for (const auto& [height, count] : cells) {
    mass -= count;
    if (mass <= 0) return height * (1 - 1e-9);
  }
  return cells.empty() ? 1 : cells.back().first / 2;
}

// Marching squares. Each side of a cell that the contour crosses leads to the next such side.
Curve contour_at(const Surface& heights, double level) {
  using Side = std::pair<size_t, size_t>;  // The node inside the region, and the one outside.
  std::map<Side, Side> next;
  for (size_t cell = 0; cell + kSide + 1 < heights.size(); ++cell) {
    const std::array corners{cell, cell + 1, cell + kSide + 1, cell + kSide};
    const auto corner = [&](size_t i) { return corners[i % 4]; };
    const auto inside = [&](size_t i) { return heights[corner(i)] > level; };
    for (size_t enter = 0; enter < 4; ++enter) {
      if (inside(enter) || !inside(enter + 1)) continue;
      size_t leave = enter + 1;
      while (inside(leave + 1)) ++leave;
      next[{corner(enter + 1), corner(enter)}] = {corner(leave), corner(leave + 1)};
    }
  }
  Curve curve;
  while (!next.empty()) {
    for (Side side = next.begin()->first;;) {
      const auto [in, out] = side;
      const double share = (heights[in] - level) / (heights[in] - heights[out]);
      const auto between = [&](size_t from, size_t to) {
        const double place = std::lerp(static_cast<double>(from), static_cast<double>(to), share);
        return std::clamp<double>(place - 1, 0, kContourNodes - 1);
      };
      curve.x.push_back(between(in % kSide, out % kSide));
      curve.y.push_back(between(in / kSide, out / kSide));
      const auto step = next.extract(side);
      if (step.empty()) break;
      side = step.mapped();
    }
    curve.x.push_back(std::numeric_limits<double>::quiet_NaN());
    curve.y.push_back(curve.x.back());
  }
  return curve;
}

}  // namespace

Curve marginal_density(Values values, Signs signs, double ess) {
  const double total = sign_sum(signs);
  if (total <= 0) return {};
  const Nodes nodes(values, 120);
  if (!nodes.usable()) return {};
  Curve curve{.y = std::vector<double>(nodes.count + 1)};
  for (size_t i = 0; i < values.size(); ++i) curve.y[nodes.node(values[i])] += signs[i];
  curve.y.pop_back();
  const double bandwidth = std::pow(usable_ess(ess, values.size()), -1.0 / 5);  // Silverman's rule.
  smooth(curve.y.data(), nodes.count, 1, nodes.kernel(bandwidth));
  for (size_t i = 0; i < nodes.count; ++i) {
    curve.x.push_back(nodes.value(static_cast<double>(i)));
    curve.y[i] /= total * nodes.step;
  }
  return curve;
}

std::vector<Curve> hpd_contours(Values x, Values y, Signs signs, double ess, Values masses) {
  const double total = sign_sum(signs);
  if (total <= 0) return {};
  // A narrow ridge is smoothed along itself: a shear keeps areas, and so the regions.
  const Moments moments = moments_of(x, y, signs);
  const double slope = std::abs(correlation(x, y, signs)) > 0.7 ? moments.xy / moments.xx : 0;
  std::vector<double> sheared(y.size());
  for (size_t i = 0; i < y.size(); ++i) sheared[i] = y[i] - slope * (x[i] - moments.x_mean);
  const Nodes columns(x, kContourNodes);
  const Nodes rows(sheared, kContourNodes);
  if (!columns.usable() || !rows.usable()) return {};

  Surface counts(kSide * kSide);
  for (size_t i = 0; i < x.size(); ++i) {
    const size_t column = columns.node(x[i]);
    const size_t row = rows.node(sheared[i]);
    if (column < kContourNodes && row < kContourNodes)
      counts[(row + 1) * kSide + column + 1] += signs[i];
  }
  Surface heights = counts;
  const double bandwidth = 1.1 * std::pow(usable_ess(ess, x.size()), -1.0 / 6);
  const std::vector<double> across = columns.kernel(bandwidth);
  const std::vector<double> up = rows.kernel(bandwidth);
  for (size_t i = 1; i <= kContourNodes; ++i)
    smooth(&heights[i * kSide + 1], kContourNodes, 1, across);
  for (size_t i = 1; i <= kContourNodes; ++i) smooth(&heights[kSide + i], kContourNodes, kSide, up);

  const auto [least, most] = std::ranges::minmax(y);
  std::vector<Curve> curves;
  for (const double mass : masses) {
    Curve curve = contour_at(heights, hpd_height(heights, counts, mass * total));
    for (size_t i = 0; i < curve.x.size(); ++i) {
      curve.x[i] = columns.value(curve.x[i]);
      curve.y[i] =
          std::clamp(rows.value(curve.y[i]) + slope * (curve.x[i] - moments.x_mean), least, most);
    }
    curves.push_back(std::move(curve));
  }
  return curves;
}

double correlation(Values x, Values y, Signs signs) {
  const Moments moments = moments_of(x, y, signs);
  const double value = moments.xy / std::sqrt(moments.xx) / std::sqrt(moments.yy);
  return std::isfinite(value) ? std::clamp(value, -1.0, 1.0) : 0;
}

}  // namespace scbd
