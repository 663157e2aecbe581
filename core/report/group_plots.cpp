#include "report/group_plots.hpp"

#include <algorithm>
#include <cmath>

#include "base/format.hpp"

namespace scbd {
namespace {

constexpr size_t kMostNamedGroups = 40;
constexpr size_t kMostPlottedGroups = 150;

Plot forest_plot(const Result& result, size_t k) {
  const GroupsReport& groups = *result.groups;
  const auto quantiles = [&](size_t g) {
    return result.posterior[result.place_of(k, g)].quantiles;
  };
  std::vector<size_t> order;
  for (size_t g = 0; g < groups.members.size(); ++g) {
    if (!std::isnan(quantiles(g)[3])) order.push_back(g);
  }
  const bool named = order.size() <= kMostNamedGroups;
  if (named) {
    std::ranges::reverse(order);
  } else {
    std::ranges::sort(order, {}, [&](size_t g) { return quantiles(g)[3]; });
  }
  const size_t shown = std::min(order.size(), kMostPlottedGroups);
  Plot plot{.title = groups.varying[k],
            .x = {.label = "median, and central 50% and 95%"},
            .y = {.label = named ? "" : "groups, by their medians"},
            .series = {{.weight = 1},
                       {.weight = named ? 3.0 : 1.5},
                       {.style = Series::Style::kDots, .weight = named ? 2.0 : 0.5},
                       {.style = Series::Style::kDots, .colour = kPlotRed, .weight = 2}},
            .height = named ? 110 + 15 * static_cast<double>(shown) : 420};
  for (size_t row = 0; row < shown; ++row) {
    const size_t rank = shown > 1 ? row * (order.size() - 1) / (shown - 1) : 0;
    const GroupReport& group = groups.members[order[rank]];
    const auto own = quantiles(order[rank]);
    const auto y = static_cast<double>(rank);
    for (const size_t inner : {0, 1}) {
      Series& line = plot.series[inner];
      line.x.insert(line.x.end(), {own[2 * inner], own[6 - 2 * inner], NAN});
      line.y.insert(line.y.end(), {y, y, NAN});
    }
    Series& dots = plot.series[group.finding ? 3 : 2];
    dots.x.push_back(own[3]);
    dots.y.push_back(y);
    if (named) plot.y.names.push_back(shortened(group.label, 14));
  }
  if (groups.pooled) {
    const size_t typical =
        std::ranges::find(result.names, groups.varying[k]) - result.names.begin();
    plot.series.push_back({.style = Series::Style::kDashes,
                           .x = Vector(2, result.posterior[typical].quantiles[3]),
                           .y = {-0.5, static_cast<double>(order.size()) - 0.5},
                           .colour = kPlotGrey});
  }
  return plot;
}

}  // namespace

std::vector<Plot> forest_plots(const Result& result) {
  std::vector<Plot> plots;
  for (size_t k = 0; k < result.groups->varying.size(); ++k)
    plots.push_back(forest_plot(result, k));
  return plots;
}

}  // namespace scbd
