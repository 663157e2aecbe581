#include "losses/learned-likelihood/robust_regression.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace scbd::plugins {
namespace {

// Most terms stand for effects that the model lacks, and their noise would pass for what the rows
// say of theta. Adaptive ridge (Frommlet and Nuel 2016) removes those within about 2.5 standard
// errors of 0, and hardly shrinks the rest. `sums` has products of the terms, and then the
// response.
Eigen::VectorXd solve_sparsely(const Dense& sums, size_t count) {
  constexpr size_t kReweightings = 5;
  constexpr double kPenalty = 1.5;
  const auto size = static_cast<Eigen::Index>(sums.rows()) - 1;
  const Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>> products(
      sums.column(0), size + 1, size + 1,
      Eigen::OuterStride<>(static_cast<Eigen::Index>(sums.stride())));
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

// Each residual's scale over the typical one, by a regression of their logarithms on the inputs.
Numbers relative_scales(const NumberSample& sample, const Numbers& values, const Numbers& fitted,
                        double scale) {
  constexpr size_t kMostCases = 8000;
  constexpr double kMostNats = 3;
  const size_t width = sample.theta_terms + sample.cell_terms;
  const size_t count = std::min(values.size(), kMostCases);
  Dense cases(width + 1, count);
  for (size_t i = 0; i < count; ++i) {
    std::copy_n(&sample.inputs[i * width], width, cases.column(i));
    cases(width, i) = std::log(std::abs(values[i] - fitted[i]) / scale + 1e-3);
  }
  Dense products(width + 1, width + 1);
  add_outer_products(cases, products);
  const Eigen::VectorXd slopes = solve_sparsely(products, count);
  Numbers logs(values.size());
  for (size_t i = 0; i < logs.size(); ++i)
    logs[i] = std::inner_product(slopes.begin(), slopes.end(), &sample.inputs[i * width], 0.0);
  const double typical = median_of(logs);
  for (double& log : logs) log = std::exp(std::clamp(log - typical, -kMostNats, kMostNats));
  return logs;
}

}  // namespace

double residual_scale(const Numbers& values, const Numbers& fitted) {
  Numbers gaps(values.size());
  for (size_t i = 0; i < gaps.size(); ++i) gaps[i] = std::abs(values[i] - fitted[i]);
  return std::max(3 * median_of(gaps), 1e-14 * std::abs(values.front()) + 1e-100);
}

// By reweighted least squares under a Cauchy law, from the median. Each case has its own scale, so
// that the fit is close where the noise is small.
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
    const Numbers spreads =
        pass > 0 ? relative_scales(sample, values, fitted, scale) : Numbers(values.size(), 1);
    Dense products(terms + 1, terms + 1);
    for (size_t first = 0; first < values.size(); first += kTile) {
      part.reset(terms + 1, std::min(kTile, values.size() - first));
      for (size_t k = 0, i = first; k < part.columns(); ++k, ++i) {
        const double root_weight = 1 / std::hypot(spreads[i], (values[i] - fitted[i]) / scale);
        sample.write_terms(i, root_weight, part.column(k));
        part(terms, k) = root_weight * (values[i] - median);
      }
      add_outer_products(part, products);
    }
    solution = solve_sparsely(products, values.size());
    solution[0] += median;
    for (size_t i = 0; i < values.size(); ++i) {
      sample.write_terms(i, 1, part.column(0));
      fitted[i] = Eigen::Map<const Eigen::VectorXd>(part.column(0), size).dot(solution);
    }
    const double before = std::exchange(scale, residual_scale(values, fitted));
    if (pass > 1 && scale > 0.95 * before) break;
  }
  const double mean = median_of(fitted);
  return {sample.theta_terms,
          {solution.begin(), solution.end()},
          mean,
          residual_scale(fitted, Numbers(fitted.size(), mean)) / 2};
}

}  // namespace scbd::plugins
