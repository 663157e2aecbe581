#include "report/draw_plots.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/density.hpp"
#include "base/format.hpp"
#include "base/sorting.hpp"

namespace scbd {
namespace {

using Style = Series::Style;

constexpr size_t kSampleDraws = 40'000;
constexpr size_t kTracePoints = 720;  // For all chains together, like the next.
constexpr size_t kNegativeMarks = 100;
constexpr size_t kRankBins = 12;
constexpr double kRowHeight = 170;

// The step that leaves at most `most` of `count`.
size_t stride_for(size_t count, size_t most) {
  return std::max<size_t>(1, (count + most - 1) / most);
}

// The area between a curve and zero, from `low` to `high`.
Series area_under(const Curve& curve, double low, double high) {
  Series area{.style = Style::kArea, .weight = 0};
  for (size_t i = 0; i < curve.x.size(); ++i) {
    if (curve.x[i] < low || curve.x[i] > high) continue;
    area.x.push_back(curve.x[i]);
    area.y.push_back(curve.y[i]);
  }
  if (!area.x.empty()) {
    area.x.insert(area.x.end(), {area.x.back(), area.x.front()});
    area.y.insert(area.y.end(), {0, 0});
  }
  return area;
}

// A prior knows its density only up to a constant, which the gap between two quantiles supplies.
Series prior_curve(const Prior& prior, double low, double high, double ceiling) {
  constexpr size_t kPoints = 60;
  constexpr double kShare = 0.02;
  const double at_median =
      kShare / (prior.quantile(0.5 + kShare / 2) - prior.quantile(0.5 - kShare / 2));
  const double constant = std::log(at_median) - prior.log_density(prior.quantile(0.5));
  Series curve{.style = Style::kDashes, .label = "prior", .colour = kPlotGrey};
  for (size_t i = 0; i <= kPoints; ++i) {
    const double x = std::lerp(low, high, static_cast<double>(i) / kPoints);
    const bool inside = x > prior.lower() && x < prior.upper();
    const double density = inside ? std::exp(prior.log_density(x) + constant) : NAN;
    curve.x.push_back(x);
    curve.y.push_back(density <= ceiling ? density : NAN);
  }
  return curve;
}

}  // namespace

DrawPlots::DrawPlots(const Result& result, const Draws& draws)
    : result_(result), draws_(draws), columns_(draws.names.size()) {
  const size_t stride = stride_for(draws.size(), kSampleDraws);
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += stride) {
      for (size_t j = 0; j < columns_.size(); ++j) {
        columns_[j].push_back(chain.values[i * columns_.size() + j]);
      }
      signs_.push_back(chain.signs[i]);
    }
    chain_ends_.push_back(signs_.size());
  }
}

// A surrogate's error lowers the reported ESS, but leaves its draws as many as they are.
double DrawPlots::plotted_ess(size_t parameter) const {
  constexpr double kAmpleEss = 1000;
  const double reported = result_.posterior[parameter].ess;
  return reported < kAmpleEss ? std::fmax(reported, precision(draws_, parameter).ess) : reported;
}

Plot DrawPlots::density(size_t parameter) const {
  const ParameterSummary& summary = result_.posterior[parameter];
  const Curve curve = marginal_density(columns_[parameter], signs_, plotted_ess(parameter));
  Plot plot{.title = draws_.names[parameter] + (curve.x.empty() ? ": no density" : ""),
            .x = {.ticks = !curve.x.empty()},
            .y = {.ticks = false, .include = {0}},
            .height = kRowHeight};
  if (curve.x.empty()) return plot;
  plot.series = {area_under(curve, summary.quantiles.front(), summary.quantiles.back()),
                 {.x = curve.x, .y = curve.y, .label = "plain"}};
  add_calibrated_and_prior(plot, curve, parameter);
  const auto mean = std::ranges::lower_bound(curve.x, summary.mean);
  if (mean != curve.x.begin() && mean != curve.x.end()) {
    plot.series.push_back({.style = Style::kDashes,
                           .x = {summary.mean, summary.mean},
                           .y = {0, curve.y[mean - curve.x.begin()]},
                           .weight = 1});
  }
  return plot;
}

void DrawPlots::add_calibrated_and_prior(Plot& plot, const Curve& plain, size_t parameter) const {
  double low = plain.x.front();
  double high = plain.x.back();
  const std::optional<CalibrationReport>& calibration = result_.checks.calibration;
  if (calibration && calibration->draws) {
    // The calibrated draws have the signs and the order of the plain ones.
    std::vector<double> values;
    const size_t stride = stride_for(draws_.size(), kSampleDraws);
    for (const ChainDraws& chain : calibration->draws->chains) {
      for (size_t i = 0; i < chain.size(); i += stride) {
        values.push_back(chain.values[i * columns_.size() + parameter]);
      }
    }
    const Curve curve = marginal_density(values, signs_, plotted_ess(parameter));
    plot.series.push_back(
        {.x = curve.x, .y = curve.y, .label = "calibrated", .colour = plot_colour(2)});
    if (!curve.x.empty()) {
      low = std::min(low, curve.x.front());
      high = std::max(high, curve.x.back());
    }
  } else {
    plot.series.back().label = "posterior";
  }
  if (parameter < result_.priors.size() && result_.priors[parameter] &&
      result_.priors[parameter]->proper()) {
    plot.series.push_back(
        prior_curve(*result_.priors[parameter], low, high, 2 * std::ranges::max(plain.y)));
  }
}

Plot DrawPlots::trace(size_t parameter) const {
  Plot plot{
      .title = "Trace of " + draws_.names[parameter], .x = {.include = {0}}, .height = kRowHeight};
  const size_t shown = std::min(draws_.chains.size(), kChainsShown);
  size_t negatives = 0;
  for (size_t c = 0; c < shown; ++c) negatives += std::ranges::count(draws_.chains[c].signs, -1);
  const size_t mark_stride = stride_for(negatives, kNegativeMarks);
  Series marks{.style = Style::kCrosses, .colour = kPlotRed, .weight = 1.3};
  size_t seen = 0;
  for (size_t c = 0; c < shown; ++c) {
    const ChainDraws& chain = draws_.chains[c];
    const auto add = [&](Series& series, size_t i) {
      series.x.push_back(static_cast<double>(i + 1));
      series.y.push_back(chain.values[i * columns_.size() + parameter]);
    };
    Series line{.colour = plot_colour(c), .weight = 0.8, .opacity = 0.75};
    const size_t stride = stride_for(chain.size(), kTracePoints / shown);
    for (size_t i = 0; i < chain.size(); i += stride) add(line, i);
    plot.series.push_back(std::move(line));
    for (size_t i = 0; negatives > 0 && i < chain.size(); ++i) {
      if (chain.signs[i] < 0 && seen++ % mark_stride == 0) add(marks, i);
    }
  }
  plot.series.push_back(std::move(marks));
  return plot;
}

Plot DrawPlots::ranks(size_t parameter) const {
  const std::vector<double>& values = columns_[parameter];
  std::vector<double> order;
  const size_t stride = stride_for(values.size(), 4000);
  for (size_t i = 0; i < values.size(); i += stride) order.push_back(values[i]);
  sort_values(order);
  std::array<double, kRankBins - 1> edges{};
  for (size_t i = 0; i < edges.size(); ++i) edges[i] = order[(i + 1) * order.size() / kRankBins];

  Plot plot{.title = "Ranks of " + draws_.names[parameter],
            .x = {.include = {0, 1}},
            .y = {.include = {0, 2}},
            .level = 1,
            .height = kRowHeight};
  for (size_t c = 0; c < std::min(chain_ends_.size(), kChainsShown); ++c) {
    const size_t start = c == 0 ? 0 : chain_ends_[c - 1];
    std::array<double, kRankBins> counts{};
    for (size_t i = start; i < chain_ends_[c]; ++i) {
      size_t bin = 0;
      for (const double edge : edges) bin += static_cast<size_t>(edge <= values[i]);
      ++counts[bin];
    }
    Series steps{.colour = plot_colour(c), .weight = 1.3, .opacity = 0.85};
    for (size_t bin = 0; bin < kRankBins; ++bin) {
      for (const size_t end : {bin, bin + 1}) {
        steps.x.push_back(static_cast<double>(end) / kRankBins);
        steps.y.push_back(counts[bin] * kRankBins / static_cast<double>(chain_ends_[c] - start));
      }
    }
    plot.series.push_back(std::move(steps));
  }
  return plot;
}

Plot DrawPlots::pair(size_t first, size_t second) const {
  const std::vector<double>& x = columns_[first];
  const std::vector<double>& y = columns_[second];
  Plot plot{.title = "Correlation " + format_fixed(correlation(x, y, signs_), 2),
            .x = {.label = draws_.names[first]},
            .y = {.label = draws_.names[second]},
            .height = 270};
  const double ess = std::fmin(plotted_ess(first), plotted_ess(second));
  for (Curve& contour : hpd_contours(x, y, signs_, ess, std::array{0.95, 0.8, 0.5})) {
    plot.series.push_back(
        {.style = Style::kArea, .x = std::move(contour.x), .y = std::move(contour.y), .weight = 1});
  }
  return plot;
}

std::vector<Plot> DrawPlots::pairs(size_t most) const {
  struct Pair {
    size_t first;
    size_t second;
    double strength = 0;
  };
  std::vector<Pair> chosen;
  for (size_t first = 0; first < columns_.size(); ++first) {
    for (size_t second = first + 1; second < columns_.size(); ++second) {
      chosen.push_back({first, second});
    }
  }
  if (chosen.size() > most) {
    // Ranking thousands of pairs needs only rough correlations.
    const size_t stride = stride_for(signs_.size(), 2000);
    const auto thinned = [&]<class T>(const std::vector<T>& all) {
      std::vector<T> some;
      for (size_t i = 0; i < all.size(); i += stride) some.push_back(all[i]);
      return some;
    };
    std::vector<std::vector<double>> columns(columns_.size());
    std::ranges::transform(columns_, columns.begin(), thinned);
    const std::vector<int8_t> signs = thinned(signs_);
    for (Pair& each : chosen) {
      each.strength = std::abs(correlation(columns[each.first], columns[each.second], signs));
    }
    std::ranges::stable_sort(chosen, std::greater(), &Pair::strength);
    chosen.resize(most);
  }
  std::vector<Plot> plots;
  plots.reserve(chosen.size());
  for (const Pair& each : chosen) plots.push_back(pair(each.first, each.second));
  return plots;
}

}  // namespace scbd
