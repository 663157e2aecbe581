#include "common/observed_table.hpp"

#include <algorithm>

namespace scbd::plugins {
namespace {

std::string counted(size_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

std::string listed(const sdk::Context& context, const std::vector<uint32_t>& positions) {
  constexpr size_t kShown = 12;
  std::string text;
  for (size_t i = 0; i < std::min(positions.size(), kShown); ++i) {
    text +=
        (i == 0 ? " (\"" : ", \"") + std::string(context.raw().column_names[positions[i]]) + '"';
  }
  return positions.empty() ? text : text + (positions.size() > kShown ? ", ...)" : ")");
}

std::vector<uint32_t> named_columns(const sdk::Context& context, const std::string& option) {
  if (!context.has_table()) {
    throw sdk::BadInput("this loss needs observations: set \"loss.data\" to the path of a table");
  }
  std::vector<uint32_t> positions;
  for (const std::string& name : context.strings(option.c_str())) {
    const uint32_t position = context.find_column(name);
    if (std::ranges::find(positions, position) != positions.end()) {
      throw sdk::BadInput("option \"" + option + "\" names \"" + name + "\" twice");
    }
    positions.push_back(position);
  }
  return positions;
}

void require_column_count(const sdk::Context& context, const std::vector<uint32_t>& positions,
                          size_t dimension, const std::string& model) {
  if (positions.size() != dimension) {
    const bool named = !context.strings("columns").empty();
    const std::string found = counted(positions.size(), named ? "column" : "numeric column");
    throw sdk::BadInput(model + " gives " + counted(dimension, "number") + " an observation, but " +
                        (named ? "option \"columns\" names " : "the table has ") + found +
                        listed(context, positions) +
                        "; name one column for each number in \"loss.options.columns\"");
  }
}

std::vector<sdk::Column> read_some_rows(const sdk::Context& context,
                                        const std::vector<uint32_t>& positions, uint32_t flags) {
  std::vector<sdk::Column> columns = context.read(positions, flags);
  if (columns.front().values.empty()) {
    throw sdk::BadInput("column \"" + columns.front().name + "\" holds no observations");
  }
  return columns;
}

std::string simulator_title(const sdk::SimulatorHandle& simulator) {
  return std::string("simulator \"") + simulator.name() + '"';
}

// The simulator is made knowing its covariates, so here the table is read first.
SimulatedTable open_with_covariates(const sdk::Context& context, bool may_fail) {
  const std::vector<uint32_t> given = named_columns(context, "covariates");
  const auto is_given = [&](uint32_t position) {
    return std::ranges::find(given, position) != given.end();
  };
  std::vector<uint32_t> simulated = named_columns(context, "columns");
  if (const auto both = std::ranges::find_if(simulated, is_given); both != simulated.end()) {
    throw sdk::BadInput("options \"columns\" and \"covariates\" both name \"" +
                        std::string(context.raw().column_names[*both]) +
                        "\"; a column is either simulated or given");
  }
  if (simulated.empty()) {
    simulated = context.columns_of_kind(SCBD_COLUMN_NUMBERS);
    std::erase_if(simulated, is_given);
  }
  std::vector<uint32_t> all = simulated;
  all.insert(all.end(), given.begin(), given.end());
  std::vector<sdk::Column> outputs = read_some_rows(context, all, SCBD_READ_TEXT);
  std::vector<sdk::Column> covariates(outputs.begin() + std::ssize(simulated), outputs.end());
  outputs.resize(simulated.size());
  for (size_t j = 0; j < outputs.size(); ++j) {
    if (!outputs[j].levels.empty()) {
      outputs[j] = context.read({simulated[j]}).front();  // Fails, naming the offending cell.
    }
  }
  const sdk::SimulatorHandle simulator = context.conditional_simulator(covariates);
  require_column_count(context, simulated, simulator.describe().output_count,
                       simulator_title(simulator));
  return {simulator,
          std::make_shared<ObservedTable>(
              std::move(outputs),
              Covariates(std::move(covariates), context.numbers("covariate_bandwidth")), may_fail)};
}

}  // namespace

std::vector<sdk::Column> read_observed_columns(const sdk::Context& context, size_t dimension,
                                               const std::string& model) {
  std::vector<uint32_t> positions = named_columns(context, "columns");
  if (positions.empty()) {
    positions = context.columns_of_kind(SCBD_COLUMN_NUMBERS);
  }
  if (positions.empty() && context.raw().column_count == dimension) {
    positions = context.columns_of_kind(SCBD_COLUMN_TEXT);  // Reading names the offending cell.
  }
  require_column_count(context, positions, dimension, model);
  return read_some_rows(context, positions, 0);
}

SimulatedTable open_table_and_simulator(const sdk::Context& context) {
  const bool may_fail = context.failures() != SCBD_FAILURES_ERROR;
  if (!context.strings("covariates").empty()) {
    return open_with_covariates(context, may_fail);
  }
  const sdk::SimulatorHandle simulator = context.simulator();
  return {simulator, std::make_shared<ObservedTable>(
                         read_observed_columns(context, simulator.describe().output_count,
                                               simulator_title(simulator)),
                         Covariates({}, context.numbers("covariate_bandwidth")), may_fail)};
}

ObservedTable::ObservedTable(std::vector<sdk::Column> outputs, Covariates covariates, bool may_fail)
    : outputs_(std::move(outputs)), covariates_(std::move(covariates)), may_fail_(may_fail) {
  for (size_t i = 0; i < row_count(); ++i) {
    for (const sdk::Column& column : outputs_) {
      rows_.push_back(column.values[i]);
    }
    if (!covariates_.empty()) {
      rows_.push_back(static_cast<double>(i));
    }
    for (const sdk::Column& column : covariates_.columns()) {
      covariate_rows_.push_back(column.values[i]);
    }
  }
  for (const sdk::Column& column : outputs_) {
    names_.push_back(column.name.c_str());
  }
  for (const sdk::Column& column : covariates_.columns()) {
    names_.push_back(column.name.c_str());
  }
}

scbd_rows_info ObservedTable::describe() const {
  return {.size = sizeof(scbd_rows_info),
          .width = static_cast<uint32_t>(width()),
          .output_count = static_cast<uint32_t>(outputs_.size()),
          .covariate_count = static_cast<uint32_t>(covariates_.columns().size()),
          .observed_count = row_count(),
          .observed = rows_.data(),
          .covariates = covariates_.empty() ? nullptr : covariate_rows_.data(),
          .names = names_.data()};
}

}  // namespace scbd::plugins
