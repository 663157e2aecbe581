// Options, data and simulators, as a model's constructor sees them.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../context.h"
#include "description.hpp"
#include "errors.hpp"
#include "simulator_handle.hpp"

namespace scbd::sdk {

struct Column {
  std::string name;
  std::vector<double> values;       // Numbers, or positions in `levels`.
  std::vector<std::string> levels;  // Empty for numbers.
  bool ordered = false;             // The user numbered its levels, and some may not occur.
  bool logical = false;             // 0 for False and 1 for True.
};

// The run file's simulator, and the columns that go with it.
struct SimulatedColumns {
  SimulatorHandle simulator;
  std::vector<Column> outputs;
  std::vector<Column> covariates;
};

// Valid only in the constructor that receives it. What it returns is yours to keep.
class Context {
 public:
  explicit Context(const scbd_context& raw) : raw_(&raw) {}
  [[nodiscard]] const scbd_context& raw() const { return *raw_; }

  [[nodiscard]] std::vector<double> numbers(const char* key) const {
    const double* values = nullptr;
    uint64_t count = 0;
    checked(raw_->option_numbers, raw_, key, &values, &count);
    return {values, values + count};
  }
  [[nodiscard]] std::vector<std::string> strings(const char* key) const {
    const char* const* values = nullptr;
    uint64_t count = 0;
    checked(raw_->option_strings, raw_, key, &values, &count);
    return {values, values + count};
  }
  [[nodiscard]] std::optional<double> optional_number(const char* key) const {
    const double* values = nullptr;
    uint64_t count = 0;
    checked(raw_->option_numbers, raw_, key, &values, &count);
    return count == 0 ? std::nullopt : std::optional<double>(*values);
  }
  [[nodiscard]] double number(const char* key) const { return only(numbers(key), key); }
  [[nodiscard]] std::string string(const char* key) const { return only(strings(key), key); }

  [[nodiscard]] bool has_table() const { return raw_->column_count > 0; }
  [[nodiscard]] uint32_t find_column(const std::string& name) const {
    uint32_t position = 0;
    checked(raw_->find_column, raw_, name.c_str(), &position);
    return position;
  }
  [[nodiscard]] std::vector<uint32_t> columns_of_kind(uint32_t kind) const {
    std::vector<uint32_t> positions;
    for (uint32_t position = 0; position < raw_->column_count; ++position) {
      if (raw_->column_kinds[position] == kind) {
        positions.push_back(position);
      }
    }
    return positions;
  }

  // The columns have equal lengths: a row that is dropped from one is dropped from all.
  [[nodiscard]] std::vector<Column> read(const std::vector<uint32_t>& positions,
                                         uint32_t flags = 0) const {
    std::vector<const scbd_column*> found(positions.size());
    checked(raw_->read_columns, raw_, positions.data(), static_cast<uint32_t>(positions.size()),
            flags, found.data());
    std::vector<Column> columns;
    for (size_t i = 0; i < found.size(); ++i) {
      columns.push_back(to_column(raw_->column_names[positions[i]], *found[i]));
    }
    return columns;
  }
  [[nodiscard]] std::vector<Column> read_named(const std::vector<std::string>& names,
                                               uint32_t flags = 0) const {
    std::vector<uint32_t> positions;
    positions.reserve(names.size());
    for (const auto& name : names) {
      positions.push_back(find_column(name));
    }
    return read(positions, flags);
  }

  // The run file's `loss.simulator`, or the one named.
  [[nodiscard]] SimulatorHandle simulator(const char* name = nullptr) const {
    const scbd_simulator* table = nullptr;
    const void* model = nullptr;
    checked(raw_->open_simulator, raw_, name, &table, &model);
    return {*table, model};
  }

  // Likewise, for a simulator that is given one row of `covariates` with each point.
  [[nodiscard]] SimulatorHandle conditional_simulator(const std::vector<Column>& covariates,
                                                      const char* name = nullptr) const {
    if (covariates.empty()) {
      return simulator(name);
    }
    if (!SCBD_HAS(scbd_context, raw_, open_conditional_simulator)) {
      throw BadInput("covariates need a newer release of scbd");
    }
    std::vector<const char*> names;
    std::vector<std::vector<const char*>> levels(covariates.size());
    std::vector<scbd_column> columns(covariates.size());
    std::vector<const scbd_column*> pointers;
    for (size_t j = 0; j < covariates.size(); ++j) {
      for (const std::string& level : covariates[j].levels) {
        levels[j].push_back(level.c_str());
      }
      columns[j] = {sizeof(scbd_column),
                    static_cast<uint32_t>(levels[j].size()),
                    covariates[j].values.size(),
                    covariates[j].values.data(),
                    levels[j].data(),
                    covariates[j].logical ? SCBD_CELLS_LOGICAL : 0};
      names.push_back(covariates[j].name.c_str());
      pointers.push_back(&columns[j]);
    }
    const scbd_simulator* table = nullptr;
    const void* model = nullptr;
    checked(raw_->open_conditional_simulator, raw_, name, names.data(), pointers.data(),
            static_cast<uint32_t>(pointers.size()), &table, &model);
    return {*table, model};
  }

  // As the options `columns`, `covariates` and `levels` say.
  [[nodiscard]] SimulatedColumns simulated_columns(uint32_t flags = 0) const {
    if (!SCBD_HAS(scbd_context, raw_, open_simulated_table)) {
      throw BadInput("this loss needs a newer release of scbd");
    }
    scbd_simulated_table table{};
    table.size = sizeof(table);
    table.flags = flags;
    checked(raw_->open_simulated_table, raw_, &table);
    const uint32_t outputs = table.output_count;
    return {{*table.simulator, table.model},
            to_columns(table.names, table.columns, outputs),
            to_columns(table.names + outputs, table.columns + outputs, table.covariate_count)};
  }

  // For a simulator: the columns that its outputs stand for, where the host knows them.
  [[nodiscard]] std::vector<Column> outputs() const {
    return SCBD_HAS(scbd_context, raw_, output_count)
               ? to_columns(raw_->output_names, raw_->outputs, raw_->output_count)
               : std::vector<Column>();
  }

  // For a simulator: the columns that its batches' covariates come from. To take them, put their
  // number in Description::covariate_count.
  [[nodiscard]] std::vector<Column> covariates() const {
    return SCBD_HAS(scbd_context, raw_, covariate_count)
               ? to_columns(raw_->covariate_names, raw_->covariates, raw_->covariate_count)
               : std::vector<Column>();
  }

  // Where a parameter's prior has nearly all its mass. The two ends are equal when it is fixed.
  [[nodiscard]] std::pair<double, double> prior_range(const std::string& parameter) const {
    std::pair range(-kUnbounded, kUnbounded);
    if (SCBD_HAS(scbd_context, raw_, prior_range)) {
      checked(raw_->prior_range, raw_, parameter.c_str(), &range.first, &range.second);
    }
    return range;
  }

  // SCBD_FAILURES_*
  [[nodiscard]] uint32_t failures() const {
    return SCBD_HAS(scbd_context, raw_, failures) ? raw_->failures : SCBD_FAILURES_ERROR;
  }

 private:
  static Column to_column(const char* name, const scbd_column& column) {
    const uint64_t flags = SCBD_HAS(scbd_column, &column, flags) ? column.flags : 0;
    return {name,
            {column.values, column.values + column.row_count},
            {column.levels, column.levels + column.level_count},
            (flags & SCBD_CELLS_ORDERED) != 0,
            (flags & SCBD_CELLS_LOGICAL) != 0};
  }

  static std::vector<Column> to_columns(const char* const* names, const scbd_column* const* given,
                                        uint64_t count) {
    std::vector<Column> columns;
    for (uint64_t j = 0; j < count; ++j) {
      columns.push_back(to_column(names[j], *given[j]));
    }
    return columns;
  }

  template <class T>
  static T only(const std::vector<T>& values, const char* key) {
    if (values.size() != 1) {
      throw BadInput(std::string("option \"") + key + "\" needs exactly one value");
    }
    return values.front();
  }

  const scbd_context* raw_;
};

}  // namespace scbd::sdk
