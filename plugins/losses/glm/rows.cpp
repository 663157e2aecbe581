#include "losses/glm/rows.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/number_text.hpp"
#include "common/scratch.hpp"
#include "losses/glm/poisson.hpp"

namespace scbd::plugins {

Rows::Rows(Design design, Family::Kind kind) : design_(std::move(design)) {
  const auto refuse = [&](double y, const std::string& need) {
    throw sdk::BadInput("the response \"" + design_.response_name + "\" holds " + number_text(y) +
                        ", but " + need);
  };
  for (const double y : design_.response) {
    Response& response = responses_.emplace_back(Response{y});
    if (kind == Family::Kind::kLogistic && y != 0 && y != 1) {
      refuse(y,
             "logistic regression needs 0 and 1, two words such as no and yes, or two numbers "
             "in a column that option \"factors\" names");
    }
    if (kind == Family::Kind::kPoisson) {
      if (y < 0 || y != std::floor(y)) {
        refuse(y, "Poisson regression needs counts: 0, 1, 2, ...");
      }
      response = {y, std::log(std::max(y, 1.0)), poisson_log_peak(y)};
    }
  }
  responses_.resize(padded(responses_.size()));
}

std::vector<double> Rows::linear_predictors(const double* coefficients) const {
  std::vector<double> eta(design_.rows());
  for (size_t row = 0; row < eta.size(); ++row) {
    eta[row] = design_.row_times(row, coefficients) + design_.offsets[row];
  }
  return eta;
}

std::vector<double> Rows::losses(const Family& family, std::vector<double> eta) const {
  eta.resize(responses_.size());
  row_losses(family, responses_.data(), eta.data(), design_.rows(), eta.data());
  eta.resize(design_.rows());
  return eta;
}

double Rows::total_loss(const Family& family, const double* coefficients,
                        const std::vector<double>& weights) const {
  std::array<double, 256> tile{};
  long double total = 0;
  for (size_t first = 0; first < design_.rows(); first += tile.size()) {
    const size_t size = std::min(tile.size(), design_.rows() - first);
    for (size_t i = 0; i < size; ++i) {
      tile[i] = design_.row_times(first + i, coefficients) + design_.offsets[first + i];
    }
    row_losses(family, &responses_[first], tile.data(), size, tile.data());
    double part = 0;
    for (size_t i = 0; i < size; ++i) {
      part += weights[first + i] * tile[i];
    }
    total += part;
  }
  return static_cast<double>(total);
}

double Rows::natural_scale(const Family& family, size_t row) const {
  const bool count = family.kind == Family::Kind::kPoisson;
  return count ? 1 / std::sqrt(1 + family.gamma * responses_[row].y) : family.sigma;
}

std::vector<Taylor> Rows::expand(const Family& family, const double* coefficients) const {
  constexpr double kStep = 1.0 / 64;  // In natural scales. Five points leave an error of 2e-9.
  const std::vector<double> eta = linear_predictors(coefficients);
  std::array<std::vector<double>, 5> at;
  for (size_t point = 0; point < at.size(); ++point) {
    std::vector<double> moved = eta;
    for (size_t row = 0; row < moved.size(); ++row) {
      moved[row] += (static_cast<double>(point) - 2) * kStep * natural_scale(family, row);
    }
    at[point] = losses(family, std::move(moved));
  }
  std::vector<Taylor> series(eta.size());
  for (size_t row = 0; row < series.size(); ++row) {
    const double step = kStep * natural_scale(family, row);
    const auto rise = [&](size_t point) { return at[point][row] - at[2][row]; };
    series[row] = {eta[row], at[2][row],
                   (8 * (rise(3) - rise(1)) - (rise(4) - rise(0))) / (12 * step),
                   (16 * (rise(3) + rise(1)) - (rise(4) + rise(0))) / (12 * step * step)};
  }
  return series;
}

}  // namespace scbd::plugins
