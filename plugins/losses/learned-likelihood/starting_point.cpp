#include "losses/learned-likelihood/starting_point.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

using Numbers = std::vector<double>;

// The cases that the components start with, each spread evenly over its step.
struct NumberSample {
  size_t theta_terms = 1;
  size_t cell_terms = 1;
  Numbers inputs;  // Case after case: theta's terms, and then the cells'.
  Numbers values;
  std::array<Numbers, 2> edges;

  [[nodiscard]] size_t term_count() const { return theta_terms * cell_terms; }
  void write_terms(size_t i, double factor, double* terms) const {
    const double* theta = &inputs[i * (theta_terms + cell_terms)];
    for (size_t c = 0; c < cell_terms; ++c) {
      for (size_t u = 0; u < theta_terms; ++u)
        *terms++ = factor * theta[theta_terms + c] * theta[u];
    }
  }
};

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
      sample.values.push_back(values[i] +
                              density.kind.step * (to_share(derived_seed(seed, first + i)) - 0.5));
      for (const Side side : {kLower, kUpper}) sample.edges[side].push_back(tile.edges[side][i]);
      for (size_t u = 0; u < sample.theta_terms; ++u) sample.inputs.push_back(tile.theta[u][i]);
      for (size_t c = 0; c < sample.cell_terms; ++c) sample.inputs.push_back(tile.cells[c][i]);
    }
  }
  return sample;
}

double median_of(const Numbers& values) { return ranked(values, values.size() / 2); }

// Three median absolute residuals, which are two sds of a normal law.
double residual_scale(const Numbers& values, const Numbers& fitted) {
  Numbers gaps(values.size());
  for (size_t i = 0; i < gaps.size(); ++i) gaps[i] = std::abs(values[i] - fitted[i]);
  return std::max(3 * median_of(gaps), 1e-14 * std::abs(values.front()) + 1e-100);
}

// Most terms stand for effects that the model lacks, and their noise would pass for what the rows
// say of theta. Adaptive ridge (Frommlet and Nuel 2016) removes those within about 2.5 standard
// errors of 0, and hardly shrinks the rest. `products` has the terms, and then the response.
Eigen::VectorXd solve_sparsely(const Eigen::Ref<const Eigen::MatrixXd>& products, size_t count) {
  constexpr size_t kReweightings = 5;
  constexpr double kPenalty = 1.5;
  const Eigen::Index size = products.rows() - 1;
  const Eigen::VectorXd moments = products.row(size).head(size).transpose();
  Eigen::MatrixXd normal = products.topLeftCorner(size, size);
  const Eigen::ArrayXd diagonal = (1 + 1e-8) * normal.diagonal().array() + 1e-7 * normal(0, 0);
  normal.diagonal() = diagonal;
  Eigen::VectorXd solution = normal.ldlt().solve(moments);
  const double noise = (products(size, size) - moments.dot(solution)) / static_cast<double>(count);
  for (size_t pass = 0; pass < kReweightings && noise > 0; ++pass) {
    normal.diagonal() = diagonal + kPenalty / (solution.array().square() / noise + 1e-8 / diagonal);
    solution = normal.ldlt().solve(moments);
  }
  return solution.allFinite() ? solution : Eigen::VectorXd::Zero(size);
}

// By reweighted least squares under a Cauchy law, from the median. Sets `fitted`.
Regression fit_robustly(const NumberSample& sample, const Numbers& values, Numbers& fitted) {
  constexpr size_t kMostPasses = 12;
  const size_t terms = sample.term_count();
  const auto size = static_cast<Eigen::Index>(terms);
  const double median = median_of(values);
  fitted.assign(values.size(), median);
  Eigen::VectorXd solution;
  Dense part(terms + 1, kTile);
  double scale = residual_scale(values, fitted);
  for (size_t pass = 0; pass < kMostPasses; ++pass) {
    Dense products(terms + 1, terms + 1);
    for (size_t first = 0; first < values.size(); first += kTile) {
      part.reset(terms + 1, std::min(kTile, values.size() - first));
      for (size_t k = 0, i = first; k < part.columns(); ++k, ++i) {
        const double root_weight = 1 / std::hypot(1.0, (values[i] - fitted[i]) / scale);
        sample.write_terms(i, root_weight, part.column(k));
        part(terms, k) = root_weight * (values[i] - median);
      }
      add_outer_products(part, products);
    }
    const Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>> all(
        products.column(0), size + 1, size + 1,
        Eigen::OuterStride<>(static_cast<Eigen::Index>(products.stride())));
    solution = solve_sparsely(all, values.size());
    solution[0] += median;
    for (size_t i = 0; i < values.size(); ++i) {
      sample.write_terms(i, 1, part.column(0));
      fitted[i] = Eigen::Map<const Eigen::VectorXd>(part.column(0), size).dot(solution);
    }
    const double before = std::exchange(scale, residual_scale(values, fitted));
    if (pass > 0 && scale > 0.95 * before) break;
  }
  const double mean = median_of(fitted);
  return {sample.theta_terms,
          {solution.begin(), solution.end()},
          mean,
          residual_scale(fitted, Numbers(fitted.size(), mean)) / 2};
}

struct FittedMixture {
  Numbers shares;
  Numbers means;
  Numbers sds;
  double mean_log_density = 0;
};

// Normal components by EM, from equal parts of the sorted values.
FittedMixture fit_normals(Numbers values, size_t count) {
  constexpr size_t kPasses = 10;
  std::ranges::sort(values);
  const auto size = static_cast<double>(values.size());
  FittedMixture fit{Numbers(count), Numbers(count), Numbers(count)};
  Numbers parts(count);
  for (size_t pass = 0; pass < kPasses; ++pass) {
    std::vector<std::array<double, 3>> moments(count);
    fit.mean_log_density = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      double sum = 1e-300;
      for (size_t k = 0; k < count; ++k) {
        const double z = pass == 0 ? 0 : (values[i] - fit.means[k]) / fit.sds[k];
        parts[k] = pass == 0     ? static_cast<double>(i * count / values.size() == k)
                   : z * z > 100 ? 0
                                 : fit.shares[k] / fit.sds[k] * std::exp(-z * z / 2);
        sum += parts[k];
      }
      fit.mean_log_density += std::log(sum) / size;
      for (size_t k = 0; k < count; ++k) {
        moments[k][0] += parts[k] / sum;
        moments[k][1] += parts[k] / sum * values[i];
        moments[k][2] += parts[k] / sum * values[i] * values[i];
      }
    }
    for (size_t k = 0; k < count; ++k) {
      const double weight = moments[k][0] + 1e-9;
      fit.shares[k] = weight / size;
      fit.means[k] = moments[k][1] / weight;
      fit.sds[k] =
          std::sqrt(std::max(0.0, moments[k][2] / weight - fit.means[k] * fit.means[k]) + 1e-8);
    }
  }
  return fit;
}

// The units are a few times what one row of this mixture can tell about a shift or a stretch.
StartingMixture starting_mixture(const FittedMixture& fit) {
  constexpr double kWidening = 1.35;  // So that the components overlap, and share what they learn.
  StartingMixture start;
  double shift_information = 0;
  double stretch_information = 0;
  for (size_t k = 0; k < fit.shares.size(); ++k) {
    start.shares.push_back(static_cast<float>(fit.shares[k]));
    start.means.push_back(static_cast<float>(fit.means[k]));
    start.widths.push_back(static_cast<float>(kWidening * fit.sds[k]));
    shift_information += fit.shares[k] / std::pow(fit.sds[k], 2);
    stretch_information += fit.shares[k] * (1 + std::pow(fit.means[k] / fit.sds[k], 2));
  }
  start.shift_unit = static_cast<float>(std::min(0.5, 5 / std::sqrt(shift_information)));
  start.stretch_unit = static_cast<float>(std::min(1.0, 8 / std::sqrt(stretch_information)));
  return start;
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

}  // namespace

void choose_starting_point(ColumnDensity& density, size_t free_parameters, Cases& cases,
                           bool quickly, uint64_t seed) {
  constexpr size_t kFewestNumbers = 40;
  constexpr size_t kValuesForMixture = 1500;
  // An edge costs the other transforms few rows, but those say most of its parameter.
  constexpr double kNatsOfEdge = 0.05;
  // Within this, asinh is nearly straight, so a thin tail stays thin.
  constexpr double kStraightScales = 2;
  const CellKind& kind = density.kind;
  const NumberSample sample = sample_numbers(density, free_parameters, cases, quickly, seed);
  const size_t count = sample.values.size();
  if (count < kFewestNumbers) {
    density.transform = {.centre = count > 0 ? median_of(sample.values) : 0};
    density.transform.scale = 1 + std::abs(density.transform.centre);
    density.start = {{1}, {0}, {1}};
    return;
  }
  double best = -HUGE_VAL;
  for (const Transform& candidate : candidate_transforms(kind, density.transform.edges)) {
    const auto [values, log_slopes] = transformed(sample, candidate, kind.step);
    const auto edge_count = std::ranges::count_if(candidate.edges, &std::optional<Edge>::has_value);
    Numbers trend;
    const Regression regression = fit_robustly(sample, values, trend);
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
      const FittedMixture fit = fit_normals(ts, kind.only_atoms ? 1 : kMostComponents);
      // Akaike's penalty for the regression's terms.
      const double score =
          kNatsOfEdge * static_cast<double>(edge_count) + fit.mean_log_density +
          log_jacobian / static_cast<double>(ts.size()) -
          (detrended ? static_cast<double>(sample.term_count()) / static_cast<double>(count) : 0);
      if (score <= best || (std::isnan(score) && best > -HUGE_VAL)) continue;
      best = score;
      density.regression = regression;
      density.transform = {candidate.logged, candidate.edges, detrended, centre, scale};
      density.start = starting_mixture(fit);
    }
  }
}

}  // namespace scbd::plugins
