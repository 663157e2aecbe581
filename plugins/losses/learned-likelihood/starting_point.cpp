#include "losses/learned-likelihood/starting_point.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "common/derived_seed.hpp"
#include "losses/learned-likelihood/cycles.hpp"
#include "losses/learned-likelihood/robust_regression.hpp"
#include "losses/learned-likelihood/starting_mixture.hpp"

namespace scbd::plugins {
namespace {

// The network never wholly undoes the regression's noise, so a final fit gives that many cases.
NumberSample sample_numbers(const ColumnDensity& density, size_t free_parameters, Cases& cases,
                            bool quickly, uint64_t seed) {
  constexpr size_t kMostTerms = 400;
  constexpr size_t kLeastCasesPerTerm = 4;
  constexpr size_t kAmpleCasesPerTerm = 150;
  NumberSample sample{.cell_terms = 1 + density.cell_inputs()};
  for (const size_t terms : {1 + free_parameters, 1 + density.theta_inputs}) {
    const size_t most = std::min(kMostTerms, cases.size() / kLeastCasesPerTerm);
    if (terms * sample.cell_terms <= (sample.theta_terms > 1 ? most / 2 : most))
      sample.theta_terms = terms;
  }
  const size_t least = quickly ? 4000 : 60'000;
  const size_t wanted = std::max(least, kAmpleCasesPerTerm * sample.term_count());
  Tile tile;
  tile.make_room(density);
  for (size_t first = 0; first < cases.size() && sample.values.size() < wanted; first += kTile) {
    const std::span<const double> values = cases.load(density, first, tile);
    for (size_t i = 0; i < values.size(); ++i) {
      if (to_share(derived_seed(~seed, first + i)) >= density.kind.part_for_components(values[i]))
        continue;
      const auto lies_on = [&](Side side) {
        return density.transform.edges[side] && values[i] == tile.edges[side][i];
      };
      if (lies_on(kLower) || lies_on(kUpper)) continue;
      sample.values.push_back(values[i] +
                              density.kind.step * (to_share(derived_seed(seed, first + i)) - 0.5));
      sample.thetas.push_back(cases.theta(first + i));
      for (const Side side : {kLower, kUpper}) sample.edges[side].push_back(tile.edges[side][i]);
      for (size_t u = 0; u < sample.theta_terms; ++u) sample.inputs.push_back(tile.theta[u][i]);
      for (size_t c = 0; c < sample.cell_terms; ++c) sample.inputs.push_back(tile.cells[c][i]);
    }
  }
  return sample;
}

std::vector<Transform> candidate_transforms(const CellKind& kind, const Edges& edges) {
  std::vector<Transform> candidates(1);
  if (kind.positive && !kind.only_atoms) candidates.push_back({.logged = true});
  if (edges[kLower]) candidates.push_back({.logged = true, .edges = {edges[kLower]}});
  for (size_t k = 0, count = candidates.size(); k < count && edges[kUpper]; ++k) {
    candidates.push_back(candidates[k]);
    candidates.back().edges[kUpper] = edges[kUpper];
  }
  return candidates;
}

struct Transformed {
  Numbers values;      // g(y)
  Numbers log_slopes;  // log g'(y)
};

Transformed transformed(const NumberSample& sample, const Transform& transform, double step) {
  Transformed all;
  for (size_t i = 0; i < sample.values.size(); ++i) {
    const double y = sample.values[i];
    const double distance = (transform.folded() ? std::abs(y) : y) + step -
                            (transform.edges[kLower] ? sample.edges[kLower][i] : 0);
    double value = transform.logged ? std::log(std::max(distance, 1e-300)) : y;
    double slope = transform.logged ? std::exp(-value) : 1;
    if (transform.edges[kUpper]) {
      const double room = std::max(sample.edges[kUpper][i] - y, 1e-300);
      value = (transform.logged ? value : 0) - std::log(room);
      slope = (transform.logged ? slope : 0) + 1 / room;
    }
    all.values.push_back(value);
    all.log_slopes.push_back(std::log(slope));
  }
  return all;
}

// Whether the trend often lies far out, and rightly, as it does after a rare storm. The network's
// inputs level off there.
bool follows_far_values(const Numbers& values, const Numbers& trend) {
  constexpr double kFarScales = 4;
  constexpr size_t kCasesPerFarOne = 1000;
  const double centre = median_of(values);
  const double far = kFarScales * residual_scale(values, trend);
  size_t right = 0;
  size_t wrong = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const double reach = std::abs(trend[i] - centre);
    if (reach > far) ++(std::abs(values[i] - trend[i]) < reach / 2 ? right : wrong);
  }
  return right > wrong && right * kCasesPerFarOne > values.size();
}

// Sets the density's regression, transform and mixture. Returns the residuals, with heavy tails
// drawn in.
Numbers choose_transform(const NumberSample& sample, ColumnDensity& density) {
  constexpr size_t kValuesForMixture = 1500;
  // An edge costs the other transforms few rows, but those say most of its parameter.
  constexpr double kNatsOfEdge = 0.05;
  // Within this, asinh is nearly straight, so a thin tail stays thin.
  constexpr double kStraightScales = 2;
  const CellKind& kind = density.kind;
  const size_t count = sample.values.size();
  const double akaike = static_cast<double>(sample.term_count()) / static_cast<double>(count);
  Numbers residuals(count);
  double best = -HUGE_VAL;
  for (const Transform& candidate : candidate_transforms(kind, density.transform.edges)) {
    const auto [values, log_slopes] = transformed(sample, candidate, kind.step);
    const auto edge_count = std::ranges::count_if(candidate.edges, &std::optional<Edge>::has_value);
    Numbers trend;
    const Regression regression = fit_robustly(sample, values, trend);
    // The summaries of a series' past are so many and so alike that the network cannot undo a
    // regression's noise on them. So there it must halve the residuals, or do what no network can.
    const double price_of_trend =
        akaike + (density.of_series && !follows_far_values(values, trend) ? std::numbers::ln2 : 0);
    for (const bool detrended : {false, true}) {
      const double centre = median_of(values);
      const Numbers locations = detrended ? trend : Numbers(count, centre);
      const double scale = kStraightScales * residual_scale(values, locations);
      Numbers ts(std::min(count, kValuesForMixture));
      double log_jacobian = 0;
      for (size_t i = 0; i < ts.size(); ++i) {
        ts[i] = std::asinh((values[i] - locations[i]) / scale);
        log_jacobian += log_slopes[i] - std::log(scale * std::cosh(ts[i]));
        if (candidate.folded() && sample.values[i] < 0) ts[i] -= Edge::kFoldOffset;
      }
      const FittedMixture fit = best_normals(ts, kind.only_atoms ? 1 : kMostComponents);
      const double score = kNatsOfEdge * static_cast<double>(edge_count) + fit.mean_log_density +
                           log_jacobian / static_cast<double>(ts.size()) -
                           (detrended ? price_of_trend : 0);
      if (score <= best || (std::isnan(score) && best > -HUGE_VAL)) continue;
      best = score;
      density.regression = regression;
      density.transform = {candidate.logged, candidate.edges, detrended, centre, scale};
      density.start = starting_mixture(fit);
      for (size_t i = 0; i < count; ++i) residuals[i] = std::tanh((values[i] - trend[i]) / scale);
    }
  }
  return residuals;
}

// A cycle may lie in the residuals or in their sizes. It may follow theta or, among a few cells,
// another of them. Returns whether there is a new one.
bool add_cycle(const NumberSample& sample, const Numbers& residuals, size_t free_parameters,
               ColumnDensity& density) {
  constexpr size_t kFewCells = 3;
  if (std::ranges::none_of(density.given, &CellInputs::may_cycle)) return false;
  const auto times_input = [&](Numbers values, size_t j) {
    for (size_t i = 0; i < values.size(); ++i)
      values[i] *= sample.inputs[i * (sample.theta_terms + sample.cell_terms) + j];
    return values;
  };
  Numbers sizes = residuals;
  for (double& size : sizes) size = std::abs(size);
  const double mean = std::reduce(sizes.begin(), sizes.end()) / static_cast<double>(sizes.size());
  for (double& size : sizes) size -= mean;
  std::vector<Numbers> factors{residuals, sizes};
  std::vector<size_t> places;
  for (size_t place = sample.theta_terms + 1; const CellInputs& given : density.given) {
    if (!given.may_cycle && density.given.size() <= kFewCells)
      factors.push_back(times_input(residuals, place));
    places.push_back(std::exchange(place, place + given.count()));
  }
  std::vector<Numbers> responses;
  for (const Numbers& factor : factors) {
    for (size_t u = 0; u < std::min(sample.theta_terms, 1 + free_parameters); ++u)
      responses.push_back(times_input(factor, u));
  }
  const auto has_pace = [](const CellInputs& given) { return given.pace.has_value(); };
  for (size_t k = 0; k < places.size() && std::ranges::none_of(density.given, has_pace); ++k) {
    CellInputs& given = density.given[k];
    if (given.bumps == 0) continue;
    Numbers cells = times_input(Numbers(residuals.size(), given.scale), places[k]);
    for (double& cell : cells) cell += given.centre;
    given.pace = find_pace(cells, responses, sample.thetas);
    if (given.pace) return true;
  }
  Cycle best{.strength = 1};
  CellInputs* chosen = nullptr;
  for (size_t k = 0; k < places.size(); ++k) {
    CellInputs& given = density.given[k];
    if (!given.may_cycle) continue;
    const Cycle cycle = strongest_cycle(times_input(Numbers(residuals.size(), 1), places[k]),
                                        responses, given.frequencies);
    if (cycle.strength <= best.strength) continue;
    best = cycle;
    chosen = &given;
  }
  if (chosen != nullptr) chosen->frequencies.push_back(best.frequency);
  return chosen != nullptr;
}

}  // namespace

void choose_starting_point(ColumnDensity& density, size_t free_parameters, Cases& cases,
                           bool quickly, uint64_t seed) {
  constexpr size_t kFewestNumbers = 40;
  constexpr size_t kMostCycles = 4;
  const Edges edges = density.transform.edges;
  for (size_t cycles = 0;; ++cycles) {
    density.transform.edges = edges;
    const NumberSample sample = sample_numbers(density, free_parameters, cases, quickly, seed);
    if (sample.values.size() < kFewestNumbers) {
      density.transform = {.centre = sample.values.empty() ? 0 : median_of(sample.values)};
      density.transform.scale = 1 + std::abs(density.transform.centre);
      density.start = {{1}, {0}, {1}};
      return;
    }
    const Numbers residuals = choose_transform(sample, density);
    if (cycles == kMostCycles || !add_cycle(sample, residuals, free_parameters, density)) return;
  }
}

}  // namespace scbd::plugins
