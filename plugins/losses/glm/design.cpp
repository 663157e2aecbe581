#include "losses/glm/design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd::plugins {
namespace {

// The host takes no more parameters. Checking here keeps a column of names from filling memory.
constexpr size_t kMostCoefficients = 200;

std::vector<std::string> coefficient_names(const Variables& variables) {
  std::vector<std::string> names(variables.intercept ? 1 : 0, "intercept");
  for (size_t j = 0; j < variables.predictors.size(); ++j) {
    const sdk::Column& column = variables.predictors[j];
    const size_t levels = column.levels.size();
    const size_t first = variables.first_coded_level(j);
    const bool dummies = levels > first + 1;
    if (!dummies) {
      names.push_back(column.name);
    }
    for (size_t level = first; dummies && level < levels; ++level) {
      names.push_back(column.name + "_" + column.levels[level]);
    }
    if (names.size() > kMostCoefficients) {
      throw sdk::BadInput("predictor \"" + column.name + "\"" +
                          (dummies ? ", with " + std::to_string(levels) + " levels," : "") +
                          " takes the model past " + std::to_string(kMostCoefficients) +
                          " coefficients");
    }
  }
  if (names.empty()) {
    throw sdk::BadInput("with no intercept and no predictors, the model has no coefficient");
  }
  return names;
}

void append_row(Design& design, const Variables& variables, size_t row) {
  const double scale = variables.precision_weights ? std::sqrt(variables.weight(row)) : 1;
  design.response.push_back(scale * variables.response.values[row]);
  design.offsets.push_back(variables.offset ? scale * variables.offset->values[row] : 0);
  design.counts.push_back(0);
  if (variables.intercept) {
    design.x.push_back(scale);
  }
  for (size_t j = 0; j < variables.predictors.size(); ++j) {
    const sdk::Column& column = variables.predictors[j];
    if (column.levels.empty()) {
      design.x.push_back(scale * column.values[row]);
      continue;
    }
    for (size_t level = variables.first_coded_level(j); level < column.levels.size(); ++level) {
      design.x.push_back(column.values[row] == static_cast<double>(level) ? scale : 0);
    }
  }
}

// Makes each column orthogonal to the intercept's, which is 1 unless the rows have precisions.
void centre_predictors(Design& design) {
  const size_t width = design.width();
  design.means.assign(width, 0);
  if (!design.intercept) {
    return;
  }
  double total = 0;
  for (size_t row = 0; row < design.rows(); ++row) {
    total += design.counts[row] * design.x[row * width] * design.x[row * width];
  }
  for (size_t row = 0; row < design.rows(); ++row) {
    const double share = design.counts[row] * design.x[row * width] / total;
    for (size_t j = 1; j < width; ++j) {
      design.means[j] += share * design.x[row * width + j];
    }
  }
  for (size_t row = 0; row < design.rows(); ++row) {
    for (size_t j = 1; j < width; ++j) {
      design.x[row * width + j] -= design.means[j] * design.x[row * width];
    }
  }
}

void map_table_rows(const Variables& variables, std::vector<size_t> distinct_rows, Design& design) {
  size_t kept = 0;
  for (const double weight : variables.weights_as_read) {
    design.distinct_rows.push_back(weight > 0 ? distinct_rows[kept++] : 0);
    design.table_counts.push_back(variables.precision_weights && weight > 0 ? 1 : weight);
  }
  if (!variables.weights) {
    design.distinct_rows = std::move(distinct_rows);
  }
}

}  // namespace

double Design::observations() const { return std::max(1.0, std::round(total_count)); }

double Design::intercept_shift(const double* coefficients) const {
  return std::inner_product(means.begin(), means.end(), coefficients, 0.0);
}

std::vector<double> Design::centred(const double* theta) const {
  std::vector<double> coefficients(theta, theta + width());
  coefficients.front() += intercept_shift(theta);
  return coefficients;
}

Design Design::holding(const HeldValues& held) const {
  Design rest{.response_name = response_name,
              .intercept = intercept && !held.front(),
              .response = response,
              .offsets = offsets,
              .counts = counts,
              .total_count = total_count};
  for (size_t j = 0; j < width(); ++j) {
    if (!held[j]) {
      rest.names.push_back(names[j]);
    }
  }
  for (size_t row = 0; row < rows(); ++row) {
    for (size_t j = 0; j < width(); ++j) {
      const double uncentred = x[row * width() + j] + means[j] * x[row * width()];
      if (const std::optional<double>& value = held[j]) {
        rest.offsets[row] += *value * uncentred;
      } else {
        rest.x.push_back(uncentred);
      }
    }
  }
  centre_predictors(rest);
  return rest;
}

Design make_design(const Variables& variables) {
  Design design{.names = coefficient_names(variables),
                .response_name = variables.response.name,
                .intercept = variables.intercept};

  // The response sorts late: what a control variate leaves depends mostly on the predictors.
  std::vector<const sdk::Column*> keys;
  for (const sdk::Column& column : variables.predictors) {
    keys.push_back(&column);
  }
  if (variables.offset) {
    keys.push_back(&*variables.offset);
  }
  keys.push_back(&variables.response);
  if (variables.weights && variables.precision_weights) {
    keys.push_back(&*variables.weights);
  }
  const auto precedes = [&](size_t a, size_t b) {
    for (const sdk::Column* key : keys) {
      if (key->values[a] != key->values[b]) {
        return key->values[a] < key->values[b];
      }
    }
    return false;
  };
  std::vector<size_t> order(variables.rows());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](size_t a, size_t b) {
    return precedes(a, b) || (variables.weight(a) < variables.weight(b) && !precedes(b, a));
  });
  std::vector<size_t> distinct_rows(order.size());
  for (size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || precedes(order[i - 1], order[i])) {
      append_row(design, variables, order[i]);
    }
    const double count = variables.precision_weights ? 1 : variables.weight(order[i]);
    design.counts.back() += count;
    design.total_count += count;
    distinct_rows[order[i]] = design.rows() - 1;
  }
  map_table_rows(variables, std::move(distinct_rows), design);
  centre_predictors(design);
  return design;
}

}  // namespace scbd::plugins
