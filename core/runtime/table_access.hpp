// A table as models read it: by name, with missing and bad cells settled.
#pragma once

#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/hash.hpp"
#include "base/table.hpp"

namespace scbd {

// The rows of a column that were kept.
struct CleanColumn {
  std::vector<double> values;
  std::vector<std::string> levels;  // Those that occur, in order of first appearance.
};

// Each call throws BadInput, quoting the cell and its line where one is at fault.
class TableAccess {
 public:
  // `table` may be null.
  TableAccess(const Table* table, bool drop_missing) : table_(table), drop_missing_(drop_missing) {}

  [[nodiscard]] std::span<const TableColumn> columns() const;

  // Ignores outer spaces, and letter case unless that alone tells two columns apart.
  [[nodiscard]] uint32_t find(const std::string& name) const;
  std::vector<CleanColumn> read(std::span<const uint32_t> positions, bool allow_text);

  [[nodiscard]] bool was_read() const { return !dropped_.empty(); }
  [[nodiscard]] const std::set<uint32_t>& columns_read() const { return columns_read_; }
  [[nodiscard]] uint64_t dropped_rows() const;
  [[nodiscard]] std::vector<uint64_t> dropped_places() const;
  [[nodiscard]] uint64_t hash() const { return was_read() ? cells_.value() : 0; }

 private:
  [[nodiscard]] const Table& table() const;
  [[noreturn]] void refuse(const TableColumn& column, size_t row, const std::string& fault) const;
  void require_numbers(const TableColumn& column, bool allow_text) const;
  void mark_missing(const TableColumn& column, std::vector<bool>& missing) const;

  const Table* table_;
  bool drop_missing_;
  std::vector<bool> dropped_;  // By any call.
  std::set<uint32_t> columns_read_;
  Fingerprint cells_{"table"};
};

}  // namespace scbd
