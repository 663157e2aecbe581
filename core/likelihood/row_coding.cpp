#include "likelihood/row_coding.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

std::vector<PastSummary::Range> simulated_ranges(std::span<const BankedBatch> batches,
                                                 std::span<const RunningTotal> totals,
                                                 size_t outputs) {
  std::vector<PastSummary::Range> ranges(outputs, {HUGE_VAL, -HUGE_VAL});
  for (const BankedBatch& batch : batches) {
    for (size_t i = 0; i < batch.size(); ++i) {
      for (size_t j = 0; j < outputs && !batch.failed(i); ++j) {
        double value = batch.row(i)[j];
        if (!totals.empty())
          value = std::abs(value - (i > 0 ? batch.row(i - 1)[j] : totals[j].origin));
        ranges[j] = {std::fmin(ranges[j].first, value), std::fmax(ranges[j].second, value)};
      }
    }
  }
  return ranges;
}

std::vector<uint8_t> marks_at(const std::vector<size_t>& places,
                              const std::vector<uint64_t>& rows) {
  std::vector<uint8_t> marks;
  for (const size_t place : places)
    marks.push_back(std::ranges::binary_search(rows, place) ? 1 : 0);
  return marks;
}

}  // namespace

bool has_gaps(const DensityRows& rows) {
  for (size_t j = 0; j < rows.output_count(); ++j) {
    if (std::ranges::count(rows.column(j), DensityRows::kGap) > 0) return true;
  }
  return false;
}

RowCoding::RowCoding(const Problem& problem, std::span<const BankedBatch> batches,
                     const std::vector<uint64_t>& skipped_rows, bool for_search)
    : problem_(problem), for_search_(for_search), roundings_(find_roundings(problem, batches)) {
  for (size_t j = 0; j < roundings_.size(); ++j) {
    const std::map<double, double>& exact = roundings_[j].exact;
    if (exact.empty()) continue;
    if (!recoded_) recoded_ = problem.loss.density_rows();
    for (double& cell : recoded_->column(j)) {
      if (const auto atom = exact.find(cell); atom != exact.end()) cell = atom->second;
    }
  }
  if (!problem.loss.is_series()) return;
  DensityRows rows = observed();
  if (!has_gaps(rows)) totals_ = find_running_totals(rows.output_count(), batches);
  for (const std::vector<size_t>& places : problem.groups.rows)
    take_increments(totals_, rows, places);
  past_.emplace(rows, problem.groups.rows, simulated_ranges(batches, totals_, rows.output_count()),
                has_gaps(rows) || !skipped_rows.empty());
  recoded_.emplace(rows.count(), rows.output_count(),
                   rows.column_count() - rows.output_count() + past_->count());
  for (size_t j = 0; j < rows.column_count(); ++j) {
    std::ranges::copy(rows.column(j), recoded_->column(j).begin());
  }
  for (const std::vector<size_t>& places : problem.groups.rows) {
    past_->write(*recoded_, places, skipped_.emplace_back(marks_at(places, skipped_rows)));
  }
}

DensityRows RowCoding::observed_skipping(const std::vector<uint64_t>& rows) const {
  DensityRows coded = observed();
  for (const std::vector<size_t>& places : problem_.groups.rows)
    past_->write(coded, places, marks_at(places, rows));
  return coded;
}

std::optional<size_t> RowCoding::pattern_of(const BankedBatch& batch, size_t row,
                                            size_t copy) const {
  constexpr size_t kRowsBetweenCopies = 7919;  // A prime, so that each copy gets another row's.
  if (problem_.settings.loss.missing != Missing::kKeep) return std::nullopt;
  if (!past_)
    return (batch.first_row() + row + kRowsBetweenCopies * copy) %
           problem_.loss.density_rows().count();
  const std::vector<size_t>& places = problem_.groups.rows[batch.round->groups[batch.index]];
  return row < places.size() ? std::optional(places[row]) : std::nullopt;
}

// With other gaps, the same row teaches something new.
size_t RowCoding::useful_copies(size_t rows) const {
  constexpr size_t kMostCopies = 4;
  constexpr size_t kAmpleRows = 400'000;
  return past_ || !has_gaps(observed())
             ? 1
             : std::clamp<size_t>(kAmpleRows / (rows + 1), 1, kMostCopies);
}

CodedBatches RowCoding::code(std::span<const BankedBatch> batches, bool with_failures,
                             size_t copies) const {
  const DensityRows& shown = observed();
  const size_t outputs = shown.output_count();
  const auto is_gap = [&](std::optional<size_t> pattern, size_t j) {
    return pattern && shown.column(j)[*pattern] == DensityRows::kGap;
  };
  // The first column gives the chance of a failure, so its gaps must hide failures as well.
  const auto for_each_row = [&](const BankedBatch& batch, const auto& visit) {
    if (!with_failures && past_ && batch.failures() > 0) return;
    for (size_t k = 0; k < copies * batch.size(); ++k) {
      const size_t i = k / copies;
      const std::optional<size_t> pattern = pattern_of(batch, i, k % copies);
      const bool failed = batch.failed(i);
      if (!failed || past_ || (with_failures && !is_gap(pattern, 0))) visit(i, pattern, failed);
    }
  };
  CodedBatches coded;
  size_t count = 0;
  for (const BankedBatch& batch : batches) {
    for_each_row(batch, [&](auto&&... /*row*/) { ++count; });
    coded.ends.push_back(count);
  }
  coded.rows = DensityRows(count, outputs, shown.column_count() - outputs);
  std::vector<size_t> places;
  size_t next = 0;
  for (const BankedBatch& batch : batches) {
    places.clear();
    for_each_row(batch, [&](size_t i, std::optional<size_t> pattern, bool failed) {
      const std::span<const double> cells = batch.row(i);
      for (size_t j = 0; j < cells.size(); ++j) {
        coded.rows.column(j)[next] = j >= outputs         ? cells[j]
                                     : failed             ? NAN
                                     : is_gap(pattern, j) ? DensityRows::kGap
                                                          : roundings_[j].of(cells[j]);
      }
      places.push_back(next++);
    });
    take_increments(totals_, coded.rows, places);
    if (past_) past_->write(coded.rows, places, skipped_[batch.round->groups[batch.index]]);
    if (past_ && !for_search_) past_->hide_lost_steps(coded.rows, places);
  }
  return coded;
}

}  // namespace scbd
