// Turns the cells of one column into numbers or levels.
#pragma once

#include <array>
#include <unordered_map>

#include "base/table.hpp"
#include "input/table/numbers.hpp"
#include "input/table/records.hpp"

namespace scbd::table {

// How many cells hold each kind of content.
class Census {
 public:
  void add(const Cell& cell);
  void add(const Census& other);
  [[nodiscard]] size_t operator[](Content content) const {
    return counts_[static_cast<size_t>(content)];
  }
  [[nodiscard]] size_t meant_as_numbers() const;
  [[nodiscard]] bool numeric() const { return meant_as_numbers() >= (*this)[Content::kText]; }
  [[nodiscard]] size_t hundreds() const { return hundreds_; }

 private:
  std::array<size_t, kContents> counts_{};
  size_t hundreds_ = 0;  // Whole numbers of three characters.
};

enum class Mark { kPoint, kComma, kUnclear };

// By the column's own cells, or else by those of all columns of numbers.
Mark decimal_mark(const Census& column, const Census& file, char separator,
                  const TableFormat& format);

class ColumnBuilder {
 public:
  // A `decimal` mark that the run file gives overrides the `mark` that was found.
  ColumnBuilder(std::string name, const Census& census, Mark mark, std::optional<char> decimal,
                size_t rows);

  // Also reads the cells as text, if they are numbers.
  void keep_spelling();

  // The cell's text must outlive the builder. True when it is a new level.
  bool add(const Cell& cell);
  TableColumn finish();

 private:
  bool add_text(const Cell& cell, TableColumn& column);
  double number(std::string_view text, Content content);
  double refuse(std::string_view text, const char* reason);

  TableColumn column_;
  std::shared_ptr<TableColumn> spelt_;
  Mark mark_;
  std::optional<char> decimal_;
  std::unordered_map<std::string_view, double> codes_;
};

}  // namespace scbd::table
