// A table as models read it: by name, with missing and bad cells settled.
#pragma once

#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/hash.hpp"
#include "base/table.hpp"
#include "runtime/levels.hpp"

namespace scbd {

// What a reader makes of text.
enum class Reading {
  kNumbers,   // It is an error, but for True and False, and for a categorical of numbers.
  kText,      // Levels in order of first appearance.
  kDeclared,  // Levels in the order that the user gave them, if any. Dates are an error.
  // Likewise, but a categorical of numbers gives those, and a stray spelling is an error.
  kForSimulator,
};

// By the name of a column: its labels in the order of their numbers.
using Levels = std::map<std::string, std::vector<std::string>>;

// Each call throws BadInput, quoting the cell and its line where one is at fault.
class TableAccess {
 public:
  // `table` may be null. With `as_release_1_1`, only `Levels` change how text is numbered.
  TableAccess(const Table* table, bool drop_missing, bool as_release_1_1 = false)
      : table_(table), drop_missing_(drop_missing), as_release_1_1_(as_release_1_1) {}

  [[nodiscard]] const Table& table() const;
  [[nodiscard]] bool as_release_1_1() const { return as_release_1_1_; }
  [[nodiscard]] std::span<const TableColumn> columns() const;

  // Ignores outer spaces, and letter case unless that alone tells two columns apart.
  [[nodiscard]] uint32_t find(const std::string& name) const;
  // The first `with_gaps` columns keep their missing cells, as NaN.
  std::vector<CleanColumn> read(std::span<const uint32_t> positions, Reading reading,
                                const Levels& levels = {}, size_t with_gaps = 0);

  [[nodiscard]] bool was_read() const { return !dropped_.empty(); }
  [[nodiscard]] const std::set<uint32_t>& columns_read() const { return columns_read_; }
  [[nodiscard]] const std::set<std::string>& listed_columns() const { return listed_columns_; }
  [[nodiscard]] uint64_t dropped_rows() const;
  [[nodiscard]] std::vector<uint64_t> dropped_places() const;
  [[nodiscard]] uint64_t hash() const { return was_read() ? cells_.value() : 0; }

 private:
  [[noreturn]] void refuse(const TableColumn& column, size_t row, const std::string& fault) const;
  [[noreturn]] void refuse(const TableColumn& column, const StrayLabel& stray) const;
  void require_readable(const TableColumn& column) const;
  void require_numbers(const TableColumn& column, CleanColumn& clean) const;
  void number_as_declared(const TableColumn& column, Reading reading, CleanColumn& clean) const;
  [[nodiscard]] std::map<uint32_t, std::vector<std::string>> by_position(
      const Levels& levels) const;
  void mark_missing(const TableColumn& column, bool keeps_gaps, std::vector<bool>& missing) const;

  const Table* table_;
  bool drop_missing_;
  bool as_release_1_1_;
  std::vector<bool> dropped_;  // By any call.
  std::set<uint32_t> columns_read_;
  std::set<std::string> listed_columns_;
  Fingerprint cells_{"table"};
};

}  // namespace scbd
