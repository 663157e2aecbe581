// The first rows of a file under one separator, and what they show of its shape.
#pragma once

#include <optional>
#include <vector>

#include "input/table/records.hpp"

namespace scbd::table {

struct Sample {
  Sample(const TableText& table, char cell_separator);

  // Of the cells of `record` in columns of numbers. A short record is taken to lack its first cell.
  struct Tally {
    size_t numbers = 0;
    size_t words = 0;
    size_t not_available = 0;  // Written out, as NA.
  };
  [[nodiscard]] Tally tally(const Record& record) const;

  // Names over the columns of numbers, and no number there. R leaves the row names unnamed.
  [[nodiscard]] bool could_be_header(const Record& record) const;
  [[nodiscard]] bool has_full_header() const;

  char separator;
  std::vector<Record> records;
  size_t width = 0;           // That most rows have.
  std::vector<bool> numeric;  // For each column.
  size_t numeric_count = 0;
  size_t digits = 0;             // In cells that are numbers: how well the separator serves.
  size_t first_clean = 0;        // The first record that can only be data, or the end.
  std::optional<size_t> header;  // The last record before that which could be one.
};

// The sample under the separator that makes most sense of the text. Throws BadInput.
Sample best_sample(const TableText& table, const std::string& source);

// Whether the first cells from record `first` on are whole numbers that rise.
bool counts_rows(const Sample& sample, size_t first);

}  // namespace scbd::table
