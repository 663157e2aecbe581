#include "report/check_plots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace scbd {
namespace {

using Style = Series::Style;

constexpr size_t kStatesShown = 300;

// Of each state from the states' centre, with each parameter in units of its sd.
std::vector<double> distances(const StateSet& set, size_t width) {
  std::vector<double> result(set.states.size());
  for (size_t j = 0; j < width; ++j) {
    double mean = 0;
    double variance = 0;
    for (size_t i = 0; i < result.size(); ++i) mean += set.masses[i] * set.states[i][j];
    const auto square = [&](size_t i) { return std::pow(set.states[i][j] - mean, 2); };
    for (size_t i = 0; i < result.size(); ++i) variance += set.masses[i] * square(i);
    for (size_t i = 0; variance > 0 && i < result.size(); ++i) result[i] += square(i) / variance;
  }
  for (double& each : result) each = std::sqrt(each);
  return result;
}

}  // namespace

Plot screen_plot(const Selection& selection) {
  std::vector<Series> series{
      {.style = Style::kRings, .label = "not passed", .colour = kPlotGrey, .weight = 1},
      {.style = Style::kDots, .label = "feasible", .weight = 2},
      {.style = Style::kDots, .label = "selected", .colour = plot_colour(1), .weight = 4}};
  for (const ScreenReport& screen : selection.screened) {
    Series& kind = series[screen.candidate == selection.selected ? 2 : screen.feasible ? 1 : 0];
    kind.x.push_back(static_cast<double>(screen.candidate.budget()));
    kind.y.push_back(screen.worst.tau2);
  }
  std::erase_if(series, [](const Series& each) { return each.x.empty(); });
  return {.title = "Variance of the log weight",
          .x = {.label = "budget M = K × B", .log = true},
          .y = {.label = "τ² at the worst state", .log = true},
          .series = std::move(series)};
}

std::vector<Plot> factor_plots(const std::vector<std::string>& names, const StateSet& states,
                               const AuditReport& audit) {
  const size_t count = states.states.size();
  const bool complete =
      audit.factors.size() == count && states.masses.size() == count &&
      std::ranges::all_of(states.states, [&](auto& state) { return state.size() == names.size(); });
  if (!complete || count == 0) return {};
  std::vector<size_t> heaviest(count);
  std::iota(heaviest.begin(), heaviest.end(), 0);
  std::ranges::stable_sort(heaviest, std::greater(), [&](size_t i) { return states.masses[i]; });
  heaviest.resize(std::min(count, kStatesShown));

  std::vector<Plot> plots;
  const auto add = [&](const std::string& label, const std::function<double(size_t)>& x) {
    Series dots{.style = Style::kDots, .weight = 1.2};
    for (const size_t i : heaviest) {
      dots.x.push_back(x(i));
      dots.y.push_back(audit.factors[i]);
      if (i < audit.factor_errors.size()) dots.errors.push_back(2 * audit.factor_errors[i]);
    }
    plots.push_back({.title = "Factor over the states",
                     .x = {.label = label},
                     .y = {.include = {0.999, 1.001}},  // So that rounding never looks like a tilt.
                     .series = {dots},
                     .level = 1});
  };
  if (names.size() > 6) {
    const std::vector<double> distance = distances(states, names.size());
    add("distance from the centre, in sds", [&](size_t i) { return distance[i]; });
  } else {
    for (size_t j = 0; j < names.size(); ++j) {
      add(names[j], [&](size_t i) { return states.states[i][j]; });
    }
  }
  return plots;
}

std::vector<Plot> cost_plots(const Result& result) {
  Series calls{.style = Style::kBars, .weight = 0};
  Series seconds = calls;
  for (const char* stage : kStages) {
    const StageCost cost = stage_cost(result, stage);
    calls.x.push_back(static_cast<double>(calls.x.size()));
    calls.y.push_back(static_cast<double>(cost.counts.simulator_calls));
    seconds.y.push_back(cost.seconds);
  }
  seconds.x = calls.x;
  const Axis stages{.names = {kStages.begin(), kStages.end()}};
  return {
      {.title = "Simulator calls",
       .x = stages,
       .y = {.include = {0}},
       .series = {calls},
       .height = 170},
      {.title = "Seconds", .x = stages, .y = {.include = {0}}, .series = {seconds}, .height = 170}};
}

}  // namespace scbd
