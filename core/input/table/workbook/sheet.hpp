// The cells of one sheet of a workbook.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace scbd::table {

// Counted from 1, so B7 is row 7 and column 2.
struct CellAddress {
  uint32_t row = 0;
  uint32_t column = 0;
  auto operator<=>(const CellAddress&) const = default;  // NOLINT(*-use-nullptr): a false alarm.
};

inline constexpr CellAddress kLastCell{1 << 20, 1 << 14};  // XFD1048576

// A reference such as $B7, where $ pins a part against being moved with its formula.
struct CellReference {
  CellAddress address;
  bool row_pinned = false;
  bool column_pinned = false;
};

// Takes one from the front of `text`, or leaves the text alone.
std::optional<CellReference> take_reference(std::string_view& text);

struct SheetCell {
  // A formula is a cell whose value was not saved; `kFailed` is one that we cannot compute either.
  enum class Kind : uint8_t { kNumber, kText, kFormula, kFailed };

  CellAddress address;
  double number = 0;
  uint32_t index = 0;  // Into the sheet's texts or formulas.
  Kind kind = Kind::kNumber;
  bool date = false;  // Its number is shown as a date or time.
};

// Several cells may share one, each moving its references by its distance from `origin`.
struct Formula {
  std::string text;
  CellAddress origin;
};

struct Sheet {
  std::vector<SheetCell> cells;  // Those that are not empty, in order of address.
  std::vector<std::string> texts;
  std::vector<Formula> formulas;
  std::vector<uint32_t> hidden_rows;  // Those that have cells, in order.
};

// Programs such as openpyxl save formulas without their values. This computes those of arithmetic
// on the sheet's own cells, marks the others as failed, and returns how many it computed.
size_t compute_formulas(Sheet& sheet);

}  // namespace scbd::table
