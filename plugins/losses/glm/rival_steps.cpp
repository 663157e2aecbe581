#include "losses/glm/rival_steps.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "common/scratch.hpp"

namespace scbd::plugins {
namespace {

// Neighbouring dummies that no row has two of are a factor's. Its baseline moves with the intercept
// less all of them.
std::vector<std::vector<double>> lines_to_scan(const Design& design) {
  const size_t width = design.width();
  std::vector<std::vector<double>> lines;
  std::vector<double> baseline;
  const auto is_dummy = [&](const std::vector<double>& line) {
    const std::vector<double> centred = design.centred(line.data());
    for (size_t row = 0; row < design.rows(); ++row) {
      const double value = design.row_times(row, centred.data()) / design.x[row * width];
      if (std::abs(value * (1 - value)) > 1e-9) return false;
    }
    return true;
  };
  for (size_t j = 0; j < width; ++j) {
    lines.emplace_back(width)[j] = 1;
    if (!design.intercept || j == 0 || !is_dummy(lines.back())) continue;
    if (!baseline.empty()) {
      baseline[j] = -1;
      if (is_dummy(baseline)) continue;
      baseline[j] = 0;
      lines.push_back(baseline);
    }
    baseline = lines.front();
    baseline[j] = -1;
  }
  if (!baseline.empty()) lines.push_back(baseline);
  return lines;
}

// Tries steps that would fit one of the rows that move. One that ends lower than half way has
// passed a barrier.
std::optional<RivalStep> scan_line(const Rows& rows, const Family& family,
                                   const std::vector<double>& predictors,
                                   const std::vector<double>& line) {
  constexpr size_t kFittedRows = 16;
  const Design& design = rows.design();
  std::vector<size_t> moved;
  std::vector<double> slopes;
  std::vector<Response> responses;
  std::vector<double> fitting;
  for (size_t row = 0; row < design.rows(); ++row) {
    const double slope = design.row_times(row, line.data());
    if (std::abs(slope) < 1e-9) continue;
    const double y = responses.emplace_back(rows.response(row)).y;
    const double best = family.kind == Family::Kind::kPoisson ? std::log(y + 0.5) : y;
    moved.push_back(row);
    slopes.push_back(slope);
    fitting.push_back((best - predictors[row]) / slope);
  }
  std::ranges::sort(fitting);
  std::vector<double> steps{0};
  for (size_t k = 0; k < kFittedRows && !moved.empty(); ++k)
    steps.push_back(fitting[(2 * k + 1) * moved.size() / (2 * kFittedRows)]);
  std::ranges::sort(steps);
  steps.erase(std::unique(steps.begin(), steps.end()), steps.end());

  responses.resize(padded(moved.size()));
  std::vector<double> losses(responses.size());
  const auto loss_at = [&](double step) {
    for (size_t i = 0; i < moved.size(); ++i) losses[i] = predictors[moved[i]] + step * slopes[i];
    row_losses(family, responses.data(), losses.data(), moved.size(), losses.data());
    double total = 0;
    for (size_t i = 0; i < moved.size(); ++i) total += design.counts[moved[i]] * losses[i];
    return total;
  };
  const double here = loss_at(0);
  std::optional<RivalStep> lowest;
  for (const double step : steps) {
    const double there = loss_at(step);
    if ((lowest && there - here >= lowest->rise) || !(loss_at(step / 2) > there)) continue;
    lowest = {line, there - here};
    for (double& change : lowest->change) change *= step;
  }
  return lowest;
}

}  // namespace

std::vector<RivalStep> rival_steps(const Rows& rows, const Family& family,
                                   const std::vector<double>& minimum) {
  std::vector<RivalStep> steps;
  if (family.gamma == 0 || family.kind == Family::Kind::kLogistic) return steps;
  const std::vector<double> predictors = rows.linear_predictors(minimum.data());
  for (const std::vector<double>& line : lines_to_scan(rows.design())) {
    if (auto step = scan_line(rows, family, predictors, rows.design().centred(line.data())))
      steps.push_back(std::move(*step));
  }
  std::ranges::sort(steps, {}, &RivalStep::rise);
  return steps;
}

}  // namespace scbd::plugins
