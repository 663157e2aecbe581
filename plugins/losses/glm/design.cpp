#include "losses/glm/design.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace scbd::plugins {
namespace {

// The host takes no more parameters. Checking here keeps a column of names from filling memory.
constexpr size_t kMostCoefficients = 200;

std::string lower_case(std::string text) {
  for (char& letter : text) {
    letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  return text;
}

// Puts the baseline first: no or false, or else the first in the alphabet, as R does. The usual
// answers are one level however they are capitalised; other words, such as genotypes, are not.
void order_levels(sdk::Column& column) {
  using Key = std::tuple<bool, std::string, std::string>;
  std::vector<Key> keys;
  std::map<Key, double> codes;
  for (const std::string& level : column.levels) {
    const std::string word = lower_case(level);
    const bool negative = word == "no" || word == "false";
    const bool answer = negative || word == "yes" || word == "true";
    codes[keys.emplace_back(!negative, word, answer ? word : level)] = 0;
  }
  column.levels.clear();
  for (auto& [key, code] : codes) {
    code = static_cast<double>(column.levels.size());
    column.levels.push_back(std::get<2>(key));
  }
  std::vector<double> recoded(keys.size());
  std::transform(keys.begin(), keys.end(), recoded.begin(), [&](auto& key) { return codes[key]; });
  for (double& value : column.values) {
    value = recoded[static_cast<size_t>(value)];
  }
}

// The response, then the predictors, under the names that the options give them.
std::vector<sdk::Column> read_variables(const sdk::Context& context) {
  std::vector<std::string> names{context.string("response")};
  std::vector<uint32_t> positions{context.find_column(names.front())};
  const auto used = [&](uint32_t position) {
    return std::find(positions.begin(), positions.end(), position) != positions.end();
  };
  std::vector<std::string> predictors = context.strings("predictors");
  const bool the_rest = std::erase(predictors, "*") > 0;
  for (const std::string& name : predictors) {
    const uint32_t position = context.find_column(name);
    if (used(position)) {
      throw sdk::BadInput("column \"" + name +
                          "\" appears twice among the response and predictors");
    }
    names.push_back(name);
    positions.push_back(position);
  }
  for (uint32_t position = 0; the_rest && position < context.raw().column_count; ++position) {
    if (!used(position) && context.raw().column_kinds[position] != SCBD_COLUMN_ROW_NAMES) {
      names.emplace_back(context.raw().column_names[position]);
      positions.push_back(position);
    }
  }

  std::vector<sdk::Column> columns = context.read(positions, SCBD_READ_TEXT);
  for (size_t i = 0; i < columns.size(); ++i) {
    columns[i].name = names[i];
    if (!columns[i].levels.empty()) {
      order_levels(columns[i]);
    }
    if (columns[i].levels.size() == 1) {
      throw sdk::BadInput("column \"" + names[i] + "\" holds \"" + columns[i].levels.front() +
                          "\" in every row, so it explains nothing");
    }
  }
  if (const auto& levels = columns.front().levels; levels.size() > 2) {
    throw sdk::BadInput("the response \"" + names.front() + "\" needs numbers or two levels, but " +
                        "it holds \"" + levels[0] + "\", \"" + levels[1] + "\" and \"" + levels[2] +
                        "\"");
  }
  return columns;
}

std::vector<std::string> coefficient_names(const std::vector<sdk::Column>& columns) {
  std::vector<std::string> names{"intercept"};
  for (auto column = columns.begin() + 1; column != columns.end(); ++column) {
    const size_t levels = column->levels.size();
    if (levels <= 2) {
      names.push_back(column->name);
    }
    for (size_t level = 1; levels > 2 && level < levels; ++level) {
      names.push_back(column->name + "_" + column->levels[level]);
    }
    if (names.size() > kMostCoefficients) {
      throw sdk::BadInput("predictor \"" + column->name + "\"" +
                          (levels > 2 ? ", with " + std::to_string(levels) + " levels," : "") +
                          " takes the model past " + std::to_string(kMostCoefficients) +
                          " coefficients");
    }
  }
  return names;
}

void append_row(Design& design, const std::vector<sdk::Column>& columns, size_t row) {
  design.response.push_back(columns.front().values[row]);
  design.counts.push_back(0);
  design.x.push_back(1);
  for (auto column = columns.begin() + 1; column != columns.end(); ++column) {
    if (column->levels.empty()) {
      design.x.push_back(column->values[row]);
    }
    for (size_t level = 1; level < column->levels.size(); ++level) {
      design.x.push_back(column->values[row] == static_cast<double>(level) ? 1 : 0);
    }
  }
}

void centre_predictors(Design& design) {
  const size_t width = design.width();
  design.means.assign(width, 0);
  for (size_t row = 0; row < design.rows(); ++row) {
    const double share = design.counts[row] / static_cast<double>(design.table_rows);
    for (size_t j = 1; j < width; ++j) {
      design.means[j] += share * design.x[row * width + j];
    }
  }
  for (size_t row = 0; row < design.rows(); ++row) {
    for (size_t j = 1; j < width; ++j) {
      design.x[row * width + j] -= design.means[j];
    }
  }
}

}  // namespace

double Design::intercept_shift(const double* coefficients) const {
  return std::inner_product(means.begin(), means.end(), coefficients, 0.0);
}

std::vector<double> Design::centred(const double* theta) const {
  std::vector<double> coefficients(theta, theta + width());
  coefficients.front() += intercept_shift(theta);
  return coefficients;
}

Design read_design(const sdk::Context& context) {
  const std::vector<sdk::Column> columns = read_variables(context);
  Design design{.names = coefficient_names(columns),
                .response_name = columns.front().name,
                .table_rows = columns.front().values.size()};

  // The response sorts last: what a control variate leaves depends mostly on the predictors.
  const auto precedes = [&](size_t a, size_t b) {
    for (size_t j = 1; j < columns.size(); ++j) {
      if (columns[j].values[a] != columns[j].values[b]) {
        return columns[j].values[a] < columns[j].values[b];
      }
    }
    return columns.front().values[a] < columns.front().values[b];
  };
  std::vector<size_t> order(design.table_rows);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), precedes);
  for (size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || precedes(order[i - 1], order[i])) {
      append_row(design, columns, order[i]);
    }
    ++design.counts.back();
  }
  centre_predictors(design);
  return design;
}

}  // namespace scbd::plugins
