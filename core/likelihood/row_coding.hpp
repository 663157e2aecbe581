// Rows as a density is shown them. Simulated ones get the data's gaps and rounding, so that it
// learns the law of the cells that were observed. In a series all get a summary of their past, and
// running totals become increments.
#pragma once

#include <optional>

#include "likelihood/past_summary.hpp"
#include "likelihood/rounding.hpp"
#include "likelihood/running_totals.hpp"
#include "simulations/bank.hpp"

namespace scbd {

struct CodedBatches {
  DensityRows rows;  // A failed row has NaN for every output.
  std::vector<uint64_t> ends;
};

class RowCoding {
 public:
  // The rows `skipped_rows` are outliers of a series, which must not spoil the rows after them.
  // A search needs every step of a series, since all of its simulations may lie far from the data.
  RowCoding(const Problem& problem, std::span<const BankedBatch> batches,
            const std::vector<uint64_t>& skipped_rows, bool for_search);

  [[nodiscard]] const DensityRows& observed() const {
    return recoded_ ? *recoded_ : problem_.loss.density_rows();
  }
  // Of a series, had other rows been skipped.
  [[nodiscard]] DensityRows observed_skipping(const std::vector<uint64_t>& rows) const;
  // Without failures, a series that has any is left out whole.
  [[nodiscard]] CodedBatches code(std::span<const BankedBatch> batches, bool with_failures,
                                  size_t copies = 1) const;
  [[nodiscard]] size_t useful_copies(size_t rows) const;
  [[nodiscard]] const std::vector<Rounding>& roundings() const { return roundings_; }

 private:
  // The observed row whose gaps this one gets.
  [[nodiscard]] std::optional<size_t> pattern_of(const BankedBatch& batch, size_t row,
                                                 size_t copy) const;

  const Problem& problem_;
  bool for_search_;
  std::vector<Rounding> roundings_;   // For each output.
  std::vector<RunningTotal> totals_;  // Likewise, if all are such.
  std::optional<PastSummary> past_;
  std::vector<std::vector<uint8_t>> skipped_;  // For each group and step.
  std::optional<DensityRows> recoded_;  // The observed rows, where they differ from the table.
};

bool has_gaps(const DensityRows& rows);

}  // namespace scbd
