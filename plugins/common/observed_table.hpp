// What a simulator's loss reads from the table, and the simulator that goes with it.
#pragma once

#include <scbd/ext/rows.h>

#include <memory>
#include <scbd/cpp/context.hpp>
#include <string>
#include <vector>

#include "common/covariates.hpp"
#include "common/scratch.hpp"

namespace scbd::plugins {

class ObservedTable {
 public:
  ObservedTable(std::vector<sdk::Column> outputs, Covariates covariates, bool may_fail);

  [[nodiscard]] const std::vector<sdk::Column>& outputs() const { return outputs_; }
  [[nodiscard]] const Covariates& covariates() const { return covariates_; }
  [[nodiscard]] size_t row_count() const { return outputs_.front().values.size(); }

  // Whether NaN from the simulator is an outcome, and no error.
  [[nodiscard]] bool may_fail() const { return may_fail_; }

  // As ext/rows.h lays them out.
  [[nodiscard]] size_t width() const { return outputs_.size() + (covariates_.empty() ? 0 : 1); }
  [[nodiscard]] const double* rows() const { return rows_.data(); }
  [[nodiscard]] scbd_rows_info describe() const;

  // Chooses a row of the table for each point, by Covariates::spread, and returns their covariates
  // as a simulator takes them. Null without covariates.
  const double* give_covariates(const scbd_batch& batch, size_t set_size, bool shuffled,
                                std::vector<double>& sources, Scratch& values) const;
  void write_rows(const scbd_batch& batch, const double* outputs,
                  const std::vector<double>& sources, double* rows) const;

 private:
  std::vector<sdk::Column> outputs_;
  Covariates covariates_;
  bool may_fail_;
  std::vector<double> rows_;
  std::vector<double> covariate_rows_;
  std::vector<const char*> names_;
};

struct SimulatedTable {
  sdk::SimulatorHandle simulator;
  std::shared_ptr<const ObservedTable> table;
};

// From the options `columns`, `covariates`, `levels` and `covariate_bandwidth`, and
// `loss.simulator`.
SimulatedTable open_table_and_simulator(const sdk::Context& context, uint32_t flags = 0);

// The schemas of those options, as members of "properties".
// clang-format off
#define SCBD_COLUMN_OPTIONS \
  R"("columns": {)" \
  R"("description": "One column for each output of the simulator. Default: the columns of numbers that are no covariates, and any others that the simulator names.",)" \
  R"("type": ["array", "string"], "items": {"type": "string"}, "minItems": 1)" \
  R"(},)" \
  R"("covariates": {)" \
  R"("description": "Columns that are given to the simulator, such as a dose or a condition.",)" \
  R"("type": ["array", "string"], "items": {"type": "string"})" \
  R"(},)" \
  R"("levels": {)" \
  R"("description": "For each text column, its labels in the order of their numbers 0, 1, ...",)" \
  R"("type": "object", "additionalProperties": {"type": ["array", "string"], "items": {"type": "string"}})" \
  R"(})"
#define SCBD_TABLE_OPTIONS SCBD_COLUMN_OPTIONS \
  R"(,"covariate_bandwidth": {)" \
  R"("description": "One number, or one for each covariate; 0 compares only rows with equal values. Default: 0 for text and for a few well-filled conditions, and otherwise half the median distance.",)" \
  R"("type": ["number", "array"], "minimum": 0,)" \
  R"("items": {"type": "number", "minimum": 0}, "minItems": 1)" \
  R"(})"
// clang-format on

// For a `model` with one output: the column that option `columns` names or, without it, the only
// column of numbers. Throws BadInput.
sdk::Column read_observed_column(const sdk::Context& context, const std::string& model);

}  // namespace scbd::plugins
