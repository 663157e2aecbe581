#include "common/observed_table.hpp"

#include <algorithm>

namespace scbd::plugins {

sdk::Column read_observed_column(const sdk::Context& context, const std::string& model) {
  if (!context.has_table()) {
    throw sdk::BadInput("this loss needs observations: set \"loss.data\" to the path of a table");
  }
  std::vector<uint32_t> positions;
  for (const std::string& name : context.strings("columns")) {
    positions.push_back(context.find_column(name));
  }
  if (positions.empty()) {
    // A lone column of text is read too, which names the offending cell.
    positions = context.raw().column_count == 1 ? std::vector<uint32_t>{0}
                                                : context.columns_of_kind(SCBD_COLUMN_NUMBERS);
  }
  if (positions.size() != 1) {
    constexpr size_t kShown = 12;
    std::string names;
    for (size_t i = 0; i < positions.size() && i < kShown; ++i) {
      names +=
          (i == 0 ? " (\"" : ", \"") + std::string(context.raw().column_names[positions[i]]) + '"';
    }
    throw sdk::BadInput(model + " gives 1 number an observation, but there are " +
                        std::to_string(positions.size()) + " numeric columns" + names +
                        (positions.size() > kShown ? ", ...)"
                         : names.empty()           ? ""
                                                   : ")") +
                        "; name one in \"loss.options.columns\"");
  }
  return context.read(positions).front();
}

SimulatedTable open_table_and_simulator(const sdk::Context& context, uint32_t flags) {
  auto [simulator, outputs, covariates] = context.simulated_columns(flags);
  return {simulator, std::make_shared<ObservedTable>(
                         std::move(outputs),
                         Covariates(std::move(covariates), context.numbers("covariate_bandwidth")),
                         context.failures() != SCBD_FAILURES_ERROR)};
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

const double* ObservedTable::give_covariates(const scbd_batch& batch, size_t set_size,
                                             bool shuffled, std::vector<double>& sources,
                                             Scratch& values) const {
  if (covariates_.empty()) return nullptr;
  sources.assign(padded(batch.count), 0);
  for (size_t first = 0; first < batch.count; first += set_size) {
    covariates_.spread(batch.seeds[first], shuffled, {&sources[first], set_size});
  }
  double* given = values.reserve(covariates_.columns().size() * batch.stride);
  double* line = given;
  for (const sdk::Column& column : covariates_.columns()) {
    std::ranges::transform(
        sources, line, [&](double source) { return column.values[static_cast<size_t>(source)]; });
    line += batch.stride;
  }
  return given;
}

void ObservedTable::write_rows(const scbd_batch& batch, const double* outputs,
                               const std::vector<double>& sources, double* rows) const {
  for (size_t i = 0; i < batch.count; ++i) {
    for (size_t j = 0; j < outputs_.size(); ++j) *rows++ = outputs[j * batch.stride + i];
    if (!covariates_.empty()) *rows++ = sources[i];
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
