// The steps of a series that its later steps should not be told of.
#pragma once

#include "likelihood/row_coding.hpp"
#include "likelihood/survey.hpp"

namespace scbd {

// In order. `skipped_rows` are those that `coding` skips.
std::vector<uint64_t> find_series_outliers(const SurveyTask& task, const BankSurvey& survey,
                                           const RowCoding& coding,
                                           const std::vector<uint64_t>& skipped_rows);

}  // namespace scbd
