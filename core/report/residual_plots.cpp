#include <algorithm>
#include <cmath>

#include "base/matrix.hpp"
#include "base/normal_quantile.hpp"
#include "base/sorting.hpp"
#include "report/fit_plots.hpp"

namespace scbd {
namespace {

constexpr size_t kMostPlottedSteps = 600;
constexpr double kResidualPlotHeight = 200;

Series over_time(Series series, std::span<const double> values) {
  for (size_t t = 0; t < values.size(); t += 1 + values.size() / kMostPlottedSteps) {
    series.x.push_back(static_cast<double>(t + 1));
    series.y.push_back(values[t]);
  }
  return series;
}

Vector cells_of(const RowTable& table, size_t j) {
  return Matrix{table.names.size(), table.values}.column(j);
}

Plot paths_plot(const FitPictures& pictures, const RowTable& observed, size_t j) {
  constexpr size_t kPaths = 8;
  const size_t length = observed.row_count();
  const Vector simulated = cells_of(pictures.predictive, j);
  Plot plot{.title = observed.names[j], .x = {.label = "step"}, .height = kResidualPlotHeight};
  for (size_t k = 0; k < std::min(kPaths, simulated.size() / length); ++k) {
    plot.series.push_back(over_time({.label = k == 0 ? "simulated" : "",
                                     .colour = plot_colour(1),
                                     .weight = 0.7,
                                     .opacity = 0.35},
                                    std::span(simulated).subspan(k * length, length)));
  }
  plot.series.push_back(over_time({.label = "observed", .weight = 1}, cells_of(observed, j)));
  return plot;
}

Plot autocorrelation_plot(const Vector& residuals, const std::vector<std::vector<size_t>>& series) {
  constexpr size_t kLags = 25;
  constexpr double kMeanSize = 0.7979;  // Of a standard normal value, whose variance is the next.
  constexpr double kSizeVariance = 0.3634;
  Plot plot{
      .title = "Autocorrelation of the residuals",
      .x = {.label = "lag"},
      .series = {{.style = Series::Style::kDots, .label = "values"},
                 {.style = Series::Style::kRings, .label = "sizes", .colour = plot_colour(1)}},
      .level = 0,
      .height = kResidualPlotHeight};
  for (size_t lag = 1; lag <= kLags; ++lag) {
    std::array<double, 2> sums{};
    double pairs = 0;
    for (const std::vector<size_t>& places : series) {
      for (size_t t = lag; t < places.size(); ++t) {
        const double now = residuals[places[t]];
        const double before = residuals[places[t - lag]];
        if (std::isnan(now + before)) continue;
        sums[0] += now * before;
        sums[1] += (std::abs(now) - kMeanSize) * (std::abs(before) - kMeanSize) / kSizeVariance;
        ++pairs;
      }
    }
    for (size_t k = 0; k < sums.size(); ++k) {
      plot.series[k].x.push_back(static_cast<double>(lag));
      plot.series[k].y.push_back(sums[k] / pairs);
    }
  }
  for (const double side : {-2, 2}) {
    plot.series.push_back({.style = Series::Style::kDashes,
                           .x = {1, kLags},
                           .y = Vector(2, side / std::sqrt(static_cast<double>(residuals.size()))),
                           .colour = kPlotGrey,
                           .weight = 1});
  }
  return plot;
}

Plot quantile_plot(Vector residuals, const std::string& title) {
  constexpr size_t kMostPoints = 200;
  std::erase_if(residuals, [](double value) { return std::isnan(value); });
  sort_values(residuals);
  Series points{.style = Series::Style::kDots, .weight = 0.8};
  const size_t shown = std::min(kMostPoints, residuals.size());
  for (size_t k = 0; k < shown; ++k) {
    const size_t rank = shown > 1 ? k * (residuals.size() - 1) / (shown - 1) : 0;
    points.x.push_back(
        normal_quantile((static_cast<double>(rank) + 0.5) / static_cast<double>(residuals.size())));
    points.y.push_back(residuals[rank]);
  }
  return {
      .title = title,
      .x = {.label = "normal quantile"},
      .y = {.label = "residual"},
      .series = {{.style = Series::Style::kDashes, .x = {-3, 3}, .y = {-3, 3}, .colour = kPlotGrey},
                 points},
      .height = kResidualPlotHeight};
}

}  // namespace

std::vector<Plot> residual_plots(const FitPictures& pictures, const RowTable& observed) {
  constexpr size_t kMostColumns = 12;
  const RowTable& table = pictures.residuals;
  if (table.row_count() < kMostColumns)
    return {quantile_plot(table.values, "Residuals of all cells")};
  std::vector<Plot> plots;
  for (size_t j = 0; j < std::min(table.names.size(), kMostColumns); ++j) {
    const Vector residuals = cells_of(table, j);
    if (pictures.series.size() == 1 && !pictures.predictive.names.empty()) {
      plots.push_back(paths_plot(pictures, observed, j));
    }
    if (!pictures.series.empty()) {
      plots.push_back(
          {.title = "One-step residuals of " + table.names[j],
           .x = {.label = "row"},
           .series = {over_time({.style = Series::Style::kDots, .weight = 0.3}, residuals)},
           .level = 0,
           .height = kResidualPlotHeight});
      plots.push_back(autocorrelation_plot(residuals, pictures.series));
    }
    plots.push_back(quantile_plot(residuals, "Residuals of " + table.names[j]));
  }
  return plots;
}

}  // namespace scbd
