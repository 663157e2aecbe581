#include "report/fit_plots.hpp"

#include <cmath>

#include "base/format.hpp"

namespace scbd {
namespace {

constexpr double kFitPlotHeight = 200;
constexpr double kClearDeviation = 3;  // In sds.

// The outline of a histogram, from zero to zero.
Series as_steps(Series series, const std::vector<double>& edges,
                const std::vector<double>& heights) {
  for (size_t k = 0; k < edges.size(); ++k) {
    series.x.insert(series.x.end(), 2, edges[k]);
    series.y.push_back(k > 0 ? heights[k - 1] : 0);
    series.y.push_back(k < heights.size() ? heights[k] : 0);
  }
  return series;
}

Plot histogram_plot(const ColumnProfile& column) {
  return {.title = column.name,
          .x = {.label = column.beyond > 0 ? count_of(column.beyond, "row") + " beyond this range"
                                           : " "},
          .y = {.label = "rows", .include = {0}},
          .series = {as_steps({.style = Series::Style::kArea, .label = "observed", .weight = 1},
                              column.edges, column.observed),
                     as_steps({.label = "simulated", .colour = plot_colour(1), .weight = 2},
                              column.edges, column.expected)},
          .height = kFitPlotHeight};
}

Plot difference_plot(const ColumnProfile& column) {
  Plot plot{.title = "Observed less simulated",
            .x = {.label = column.name},
            .y = {.label = "sds", .include = {-kClearDeviation - 0.5, kClearDeviation + 0.5}},
            .height = kFitPlotHeight};
  Series clear{.style = Series::Style::kArea, .colour = kPlotRed, .weight = 1.2};
  std::vector<double> usual = column.deviations;
  for (size_t k = 0; k < usual.size(); ++k) {
    if (std::abs(usual[k]) <= kClearDeviation) continue;
    clear = as_steps(std::move(clear), {column.edges[k], column.edges[k + 1]}, {usual[k]});
    clear.x.push_back(NAN);
    clear.y.push_back(NAN);
    usual[k] = 0;
  }
  plot.series = {as_steps({.style = Series::Style::kArea, .weight = 1}, column.edges, usual),
                 clear};
  for (const double level : {-kClearDeviation, kClearDeviation}) {
    plot.series.push_back({.style = Series::Style::kDashes,
                           .x = {column.edges.front(), column.edges.back()},
                           .y = {level, level},
                           .colour = kPlotGrey,
                           .weight = 1});
  }
  return plot;
}

Plot rows_plot(const ColumnProfile& column) {
  double last = 1;
  for (const auto* rows : {&column.rows, &column.outlying_rows}) {
    if (!rows->empty()) last = std::fmax(last, rows->back());
  }
  const double low = column.simulated_low;
  const double high = column.simulated_high;
  return {.title = column.name + " by row",
          .x = {.label = "row"},
          .series = {{.style = Series::Style::kArea,
                      .x = {1, last, last, 1},
                      .y = {low, low, high, high},
                      .colour = plot_colour(1),
                      .weight = 0},
                     {.style = Series::Style::kDots,
                      .x = column.rows,
                      .y = column.values,
                      .weight = 0.3,
                      .opacity = 0.7},
                     {.style = Series::Style::kCrosses,
                      .x = column.outlying_rows,
                      .y = column.outlying_values,
                      .label = column.outlying_rows.empty() ? "" : "outlying row",
                      .colour = kPlotRed}},
          .height = kFitPlotHeight};
}

Plot covariate_plot(const CovariateProfile& profile) {
  Plot plot{.title = profile.column + " by " + profile.covariate,
            .x = {.label = profile.covariate, .names = profile.conditions},
            .y = {.label = profile.column},
            .height = 260};
  for (size_t q = 0; q < profile.simulated.size(); ++q) {
    const bool median = q == 1;
    Series model{.style = median ? Series::Style::kLine : Series::Style::kDashes,
                 .label = median ? "simulated" : "",
                 .colour = plot_colour(1),
                 .weight = median ? 2 : 1.3};
    for (size_t k = 0; k < profile.places.size(); ++k) {
      const double place = profile.places[k];
      const double value = profile.simulated[q][k];
      if (profile.conditions.empty()) {
        model.x.push_back(place);
        model.y.push_back(value);
      } else {  // Conditions have no order, so no line joins them.
        model.x.insert(model.x.end(), {place - 0.3, place + 0.3, NAN});
        model.y.insert(model.y.end(), {value, value, NAN});
      }
    }
    plot.series.push_back(std::move(model));
    plot.series.push_back({.style = median ? Series::Style::kDots : Series::Style::kRings,
                           .x = profile.places,
                           .y = profile.observed[q],
                           .label = median ? "observed" : "",
                           .weight = median ? 2.2 : 1.2});
  }
  return plot;
}

}  // namespace

std::vector<Plot> column_plots(const FitPictures& pictures) {
  std::vector<Plot> plots;
  for (const ColumnProfile& column : pictures.columns) {
    plots.insert(plots.end(), {histogram_plot(column), difference_plot(column), rows_plot(column)});
  }
  return plots;
}

std::vector<Plot> covariate_plots(const FitPictures& pictures) {
  std::vector<Plot> plots;
  plots.reserve(pictures.covariates.size());
  for (const CovariateProfile& profile : pictures.covariates)
    plots.push_back(covariate_plot(profile));
  return plots;
}

}  // namespace scbd
