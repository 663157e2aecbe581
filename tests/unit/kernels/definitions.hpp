// The three kernel losses of the dice, as docs/method.md defines them, in plain loops.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "support/bundled.hpp"
#include "unit/kernels/dice.hpp"

namespace scbd::test {

struct DiceProblem {
  std::string loss;
  size_t outputs = 1;
  Numbers covariate_bandwidths;  // 0: a covariate of three values; otherwise a continuous one.
  Failures failures = Failures::kError;
  bool seeded = false;
  size_t rows = 41;
  double bandwidth = 0.9;

  [[nodiscard]] std::string title() const {
    return fmt::format("{}, {} outputs, covariate bandwidths [{}], failures {}", loss, outputs,
                       fmt::join(covariate_bandwidths, ", "), static_cast<int>(failures));
  }
};

class DiceDefinition {
 public:
  static constexpr double kRidge = 4;

  struct Atom {
    Numbers outputs;  // None for a failure.
    size_t row;
    double mass;
  };

  explicit DiceDefinition(DiceProblem chosen) : problem_(std::move(chosen)) {
    Random random(Stream(7, Purpose::kCheck));
    for (size_t i = 0; i < problem_.rows; ++i) {
      Numbers& given = covariates_.emplace_back();
      for (const double bandwidth : problem_.covariate_bandwidths) {
        given.push_back(bandwidth == 0 ? std::floor(3 * std::pow(random.uniform(), 2))
                                       : random.normal());
      }
      Atom& atom = data_.emplace_back(Atom{{}, i, 1 / static_cast<double>(problem_.rows)});
      for (size_t j = 0; j < problem_.outputs; ++j) {
        atom.outputs.push_back(10 + sum_of(given) + random.normal());
      }
    }
    for (size_t i = 0; i < problem_.rows; ++i) {
      double degree = 0;
      for (size_t j = 0; j < problem_.rows; ++j) degree += kappa(i, j);
      weights_.push_back(whitened() ? 1 : std::sqrt(static_cast<double>(problem_.rows) / degree));
    }
    if (problem_.loss == "energy") place_failure();
  }

  [[nodiscard]] LossRequest request() const {
    std::vector<std::pair<std::string, Numbers>> columns;
    std::vector<std::string> names;
    for (size_t j = 0; j < problem_.covariate_bandwidths.size(); ++j) {
      Numbers& values = columns.emplace_back(fmt::format("c{}", j), Numbers()).second;
      for (const Numbers& given : covariates_) values.push_back(given[j]);
      names.push_back(fmt::format("\"c{}\"", j));
    }
    for (size_t j = 0; j < problem_.outputs; ++j) {
      columns.emplace_back(fmt::format("y{}", j), column(j));
    }
    std::string options = fmt::format(R"({{"covariates": [{}])", fmt::join(names, ", "));
    if (!names.empty()) {
      options += fmt::format(R"(, "covariate_bandwidth": [{}])",
                             fmt::join(problem_.covariate_bandwidths, ", "));
    }
    if (problem_.loss != "energy")
      options += fmt::format(R"(, "bandwidth": {})", problem_.bandwidth);
    return {.name = problem_.loss,
            .options = options + "}",
            .simulator = "dice",
            .simulator_options = fmt::format(R"({{"outputs": {}, "seeded": {}, "failing": {}}})",
                                             problem_.outputs, problem_.seeded, failing()),
            .table = table_of(columns),
            .failures = problem_.failures};
  }

  [[nodiscard]] std::vector<Atom> law(const Numbers& theta) const {
    const size_t row_count = problem_.covariate_bandwidths.empty() ? 1 : problem_.rows;
    const size_t first = problem_.failures == Failures::kRedraw ? failing() : 0;
    std::vector<Atom> atoms;
    for (size_t i = 0; i < row_count; ++i) {
      for (size_t face = first; face < Dice::kFaces; ++face) {
        Atom& atom = atoms.emplace_back(
            Atom{{}, i, 1 / static_cast<double>(row_count * (Dice::kFaces - first))});
        for (size_t j = 0; face >= failing() && j < problem_.outputs; ++j) {
          atom.outputs.push_back(Dice::outcome(theta.data(), sum_of(covariates_[i]), face, j));
        }
      }
    }
    return atoms;
  }

  [[nodiscard]] double least_loss() const { return loss_of(data_); }

  [[nodiscard]] double loss_of(const std::vector<Atom>& atoms) const {
    const double plain = mean_kernel(atoms, atoms) - 2 * mean_kernel(atoms, data_);
    if (!whitened()) return plain;
    const Numbers simulated = whitened_mean(atoms);
    const Numbers observed = whitened_mean(data_);
    double removed = 0;
    for (size_t i = 0; i < data_.size(); ++i)
      removed += simulated[i] * (simulated[i] - 2 * observed[i]);
    return static_cast<double>(data_.size()) / (2 * kRidge) * (plain - removed);
  }

 private:
  [[nodiscard]] bool whitened() const { return problem_.loss == "whitened-mmd"; }
  [[nodiscard]] size_t failing() const { return problem_.failures == Failures::kError ? 0 : 2; }

  static double sum_of(const Numbers& values) {
    double total = 0;
    for (const double value : values) total += value;
    return total;
  }

  static double squared_distance(const Numbers& x, const Numbers& y) {
    double squares = 0;
    for (size_t j = 0; j < x.size(); ++j) squares += (x[j] - y[j]) * (x[j] - y[j]);
    return squares;
  }

  static double median_of(Numbers values) {
    std::sort(values.begin(), values.end());
    return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
  }

  [[nodiscard]] Numbers column(size_t j) const {
    Numbers values;
    for (const Atom& atom : data_) values.push_back(atom.outputs[j]);
    return values;
  }

  void place_failure() {
    Numbers distances;
    for (size_t i = 0; i < data_.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        distances.push_back(std::sqrt(squared_distance(data_[i].outputs, data_[j].outputs)));
      }
    }
    failure_distance_ = median_of(distances);
    for (size_t j = 0; j < problem_.outputs; ++j) centre_.push_back(median_of(column(j)));
  }

  [[nodiscard]] double kappa(size_t i, size_t j) const {
    double squares = 0;
    for (size_t k = 0; k < covariates_[i].size(); ++k) {
      const double gap = covariates_[i][k] - covariates_[j][k];
      if (gap != 0 && problem_.covariate_bandwidths[k] == 0) return 0;
      squares += gap == 0 ? 0 : std::pow(gap / problem_.covariate_bandwidths[k], 2);
    }
    return std::exp(-squares / 2);
  }

  [[nodiscard]] double output_kernel(const Numbers& x, const Numbers& y) const {
    const bool one_failed = x.empty() != y.empty();
    if (problem_.loss != "energy") {
      return one_failed ? 0
                        : std::exp(-squared_distance(x, y) / std::pow(problem_.bandwidth, 2) / 2);
    }
    return -std::sqrt(one_failed ? squared_distance(x.empty() ? y : x, centre_) +
                                       failure_distance_ * failure_distance_
                                 : squared_distance(x, y)) /
           2;
  }

  [[nodiscard]] double kernel(const Atom& x, const Atom& y) const {
    return weights_[x.row] * weights_[y.row] * kappa(x.row, y.row) *
           output_kernel(x.outputs, y.outputs);
  }

  [[nodiscard]] double mean_kernel(const std::vector<Atom>& first,
                                   const std::vector<Atom>& second) const {
    double total = 0;
    for (const Atom& x : first) {
      for (const Atom& y : second) total += x.mass * y.mass * kernel(x, y);
    }
    return total;
  }

  // C^-1 E k(Y, X), where C C^T = K + rho I.
  [[nodiscard]] Numbers whitened_mean(const std::vector<Atom>& atoms) const {
    std::vector<Numbers> lower;
    Numbers solved;
    for (size_t i = 0; i < data_.size(); ++i) {
      Numbers& row = lower.emplace_back();
      for (size_t j = 0; j <= i; ++j) {
        double value = kernel(data_[i], data_[j]) + (i == j ? kRidge : 0);
        for (size_t k = 0; k < j; ++k) value -= row[k] * lower[j][k];
        row.push_back(i == j ? std::sqrt(value) : value / lower[j][j]);
      }
      double value = 0;
      for (const Atom& atom : atoms) value += atom.mass * kernel(data_[i], atom);
      for (size_t k = 0; k < i; ++k) value -= row[k] * solved[k];
      solved.push_back(value / row[i]);
    }
    return solved;
  }

  DiceProblem problem_;
  std::vector<Numbers> covariates_;
  std::vector<Atom> data_;
  Numbers weights_;
  Numbers centre_;
  double failure_distance_ = 0;
};

}  // namespace scbd::test
