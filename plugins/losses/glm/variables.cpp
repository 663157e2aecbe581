#include "losses/glm/variables.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <string>
#include <tuple>

#include "common/number_text.hpp"

namespace scbd::plugins {
namespace {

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

// The distinct numbers become levels, in rising order.
void numbers_to_levels(sdk::Column& column) {
  std::vector<double> distinct = column.values;
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (const double number : distinct) {
    column.levels.push_back(number_text(number + 0.0));  // Adding 0 turns -0 into 0.
  }
  for (double& value : column.values) {
    value = static_cast<double>(std::lower_bound(distinct.begin(), distinct.end(), value) -
                                distinct.begin());
  }
}

// The table's columns that the model uses, each once, under the names that the options give them.
struct ChosenColumns {
  std::vector<std::string> names;
  std::vector<uint32_t> positions;

  [[nodiscard]] size_t index_of(uint32_t position) const {
    return std::find(positions.begin(), positions.end(), position) - positions.begin();
  }
  [[nodiscard]] bool has(uint32_t position) const { return index_of(position) < positions.size(); }
  void add(const std::string& name, uint32_t position) {
    names.push_back(name);
    positions.push_back(position);
  }
};

// The response, then the predictors. `*` leaves out the columns that are `reserved`.
ChosenColumns choose_columns(const sdk::Context& context, const ChosenColumns& reserved) {
  ChosenColumns chosen;
  chosen.add(context.string("response"), context.find_column(context.string("response")));
  std::vector<std::string> predictors = context.strings("predictors");
  const bool the_rest = std::erase(predictors, "*") > 0;
  for (const std::string& name : predictors) {
    const uint32_t position = context.find_column(name);
    if (chosen.has(position)) {
      throw sdk::BadInput("column \"" + name +
                          "\" appears twice among the response and predictors");
    }
    chosen.add(name, position);
  }
  for (uint32_t position = 0; the_rest && position < context.raw().column_count; ++position) {
    if (!chosen.has(position) && !reserved.has(position) &&
        context.raw().column_kinds[position] != SCBD_COLUMN_ROW_NAMES) {
      chosen.add(context.raw().column_names[position], position);
    }
  }
  return chosen;
}

void require_numbers(const std::optional<sdk::Column>& column, const std::string& option) {
  if (column && !column->levels.empty()) {
    throw sdk::BadInput("option \"" + option + "\" needs a column of numbers, but \"" +
                        column->name + "\" holds \"" + column->levels.front() + "\"");
  }
}

void check_weights(const sdk::Column& weights) {
  constexpr double kLargestTotal = 1e15;  // Whole numbers are still exact here.
  const double least = *std::min_element(weights.values.begin(), weights.values.end());
  const double total = std::accumulate(weights.values.begin(), weights.values.end(), 0.0);
  if (least < 0) {
    throw sdk::BadInput("the weights \"" + weights.name + "\" hold " + number_text(least) +
                        ", but a weight cannot be negative");
  }
  if (total == 0 || total > kLargestTotal) {
    throw sdk::BadInput("the weights \"" + weights.name + "\" add up to " + number_text(total) +
                        ", but their sum must be above 0 and at most 1e15");
  }
}

// Rows of weight 0 take no part.
void drop_weightless_rows(sdk::Column& column, const std::vector<double>& weights) {
  std::vector<double> kept;
  for (size_t row = 0; row < weights.size(); ++row) {
    if (weights[row] != 0) {
      kept.push_back(column.values[row]);
    }
  }
  column.values = std::move(kept);
}

// A level that no row has gets no coefficient.
void drop_unused_levels(sdk::Column& column) {
  std::map<double, double> codes;
  for (const double value : column.values) {
    codes[value] = 0;
  }
  std::vector<std::string> used;
  for (auto& [level, code] : codes) {
    code = static_cast<double>(used.size());
    used.push_back(column.levels[static_cast<size_t>(level)]);
  }
  for (double& value : column.values) {
    value = codes[value];
  }
  column.levels = std::move(used);
}

void code_levels(sdk::Column& column, bool is_factor) {
  if (!column.levels.empty()) {
    drop_unused_levels(column);
    if (!column.ordered || column.logical) {
      order_levels(column);
    }
  } else if (is_factor) {
    numbers_to_levels(column);
  }
  if (column.levels.size() == 1) {
    throw sdk::BadInput("column \"" + column.name + "\" holds \"" + column.levels.front() +
                        "\" in every row, so it explains nothing");
  }
}

}  // namespace

size_t Variables::first_coded_level(size_t j) const {
  const auto is_factor = [](const sdk::Column& column) { return !column.levels.empty(); };
  const auto earlier = predictors.begin() + static_cast<ptrdiff_t>(j);
  return intercept || std::any_of(predictors.begin(), earlier, is_factor) ? 1 : 0;
}

Variables read_variables(const sdk::Context& context) {
  ChosenColumns extras;
  for (const char* option : {"offset", "weights"}) {
    for (const std::string& name : context.strings(option)) {
      extras.add(name, context.find_column(name));
    }
  }
  ChosenColumns chosen = choose_columns(context, extras);
  const size_t modelled = chosen.positions.size();
  std::set<size_t> factors;
  for (const std::string& name : context.strings("factors")) {
    const uint32_t position = context.find_column(name);
    if (!chosen.has(position)) {
      throw sdk::BadInput(R"(option "factors" names ")" + name +
                          "\", which is neither a predictor nor the response");
    }
    factors.insert(chosen.index_of(position));
  }
  for (size_t i = 0; i < extras.names.size(); ++i) {
    chosen.add(extras.names[i], extras.positions[i]);
  }

  std::vector<sdk::Column> columns =
      context.read(chosen.positions, SCBD_READ_TEXT | SCBD_READ_DECLARED);
  for (size_t i = 0; i < columns.size(); ++i) {
    columns[i].name = chosen.names[i];
  }
  Variables variables{
      .intercept = context.number("intercept") != 0,
      .precision_weights = context.strings("weight_kind") == std::vector<std::string>{"precision"}};
  if (!context.strings("weights").empty()) {
    variables.weights = columns.back();
    require_numbers(variables.weights, "weights");
    check_weights(*variables.weights);
    variables.weights_as_read = variables.weights->values;
    for (sdk::Column& column : columns) {
      drop_weightless_rows(column, variables.weights->values);
    }
    variables.weights = columns.back();
  } else if (!context.strings("weight_kind").empty()) {
    throw sdk::BadInput(R"(option "weight_kind" needs the option "weights")");
  }
  if (!context.strings("offset").empty()) {
    variables.offset = columns[modelled];
    require_numbers(variables.offset, "offset");
  }
  for (size_t i = 0; i < modelled; ++i) {
    code_levels(columns[i], factors.contains(i));
    (i == 0 ? variables.response : variables.predictors.emplace_back()) = std::move(columns[i]);
  }
  if (const auto& levels = variables.response.levels; levels.size() > 2) {
    throw sdk::BadInput("the response \"" + variables.response.name +
                        "\" needs numbers or two levels, but it holds \"" + levels[0] + "\", \"" +
                        levels[1] + "\" and \"" + levels[2] + "\"");
  }
  return variables;
}

}  // namespace scbd::plugins
