// What a simulator's loss reads from the table, and the simulator that goes with it.
#pragma once

#include <scbd/ext/rows.h>

#include <memory>
#include <scbd/cpp/context.hpp>
#include <string>
#include <vector>

#include "common/covariates.hpp"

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

// From the options `columns`, `covariates` and `covariate_bandwidth`, and `loss.simulator`.
SimulatedTable open_table_and_simulator(const sdk::Context& context);

// The schemas of those options, as members of "properties".
#define SCBD_TABLE_OPTIONS                                                                                                                                                                                \
  R"("columns": {)"                                                                                                                                                                                       \
  R"("description": "One column for each output of the simulator, in its order. Default: all columns of numbers that are no covariates.",)"                                                               \
  R"("type": ["array", "string"], "items": {"type": "string"}, "minItems": 1)"                                                                                                                            \
  R"(},)"                                                                                                                                                                                                 \
  R"("covariates": {)"                                                                                                                                                                                    \
  R"("description": "Columns that are given to the simulator, such as a dose or a condition.",)"                                                                                                          \
  R"("type": ["array", "string"], "items": {"type": "string"})"                                                                                                                                           \
  R"(},)"                                                                                                                                                                                                 \
  R"("covariate_bandwidth": {)"                                                                                                                                                                           \
  R"("description": "One number, or one for each covariate; 0 compares only rows with equal values. Default: 0 for text and for a few well-filled conditions, and otherwise half the median distance.",)" \
  R"("type": ["number", "array"], "minimum": 0,)"                                                                                                                                                         \
  R"("items": {"type": "number", "minimum": 0}, "minItems": 1)"                                                                                                                                           \
  R"(})"

// The columns that option `columns` names or, without it, all columns of numbers. Throws BadInput
// unless there is one for each of the `dimension` outputs of `model`, and at least one row.
std::vector<sdk::Column> read_observed_columns(const sdk::Context& context, size_t dimension,
                                               const std::string& model);

}  // namespace scbd::plugins
