#include "input/table/workbook/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "base/names.hpp"
#include "input/table/records.hpp"
#include "input/table/workbook/parts.hpp"

namespace scbd::table {
namespace {

const SheetEntry& named_sheet(const Workbook& workbook, const TableFormat& format,
                              const std::string& source) {
  std::vector<std::string> names;
  for (const SheetEntry& sheet : workbook.sheets) {
    names.push_back(excerpt(sheet.name));
    if (format.sheet.empty() ? names.size() == format.sheet_number
                             : folded(sheet.name) == folded(format.sheet)) {
      if (sheet.part.empty()) {
        throw BadSetting("loss.sheet",
                         fmt::format("sheet {} of {}, \"{}\", is a chart and has no cells",
                                     names.size(), source, names.back()));
      }
      return sheet;
    }
  }
  const std::string wanted = format.sheet.empty() ? std::to_string(format.sheet_number)
                                                  : '"' + excerpt(format.sheet) + '"';
  throw BadSetting("loss.sheet",
                   fmt::format("{} has no sheet {}.{}", source, wanted,
                               suggestion(format.sheet.empty() ? wanted : format.sheet, names)));
}

// What shows that a sheet holds a table: its numbers, and the names straight above them.
struct Outline {
  size_t numbers = 0;
  std::set<std::string> heads;

  explicit Outline(const Sheet& sheet) {
    std::map<uint32_t, const SheetCell*> above;
    for (const SheetCell& cell : sheet.cells) {
      const SheetCell* last = std::exchange(above[cell.address.column], &cell);
      if (cell.kind == SheetCell::Kind::kText || cell.date) continue;
      ++numbers;
      if (last != nullptr && last->kind == SheetCell::Kind::kText) {
        heads.insert(folded(sheet.texts[last->index]));
      }
    }
  }

  // Whether it could be the table that was meant in place of `first`.
  [[nodiscard]] bool rivals(const Outline& first) const {
    return (numbers > 0 && numbers >= first.numbers) ||
           std::ranges::any_of(heads, [&](auto& head) { return first.heads.contains(head); });
  }
};

Sheet first_sheet(Archive& archive, const Workbook& workbook, const TableFormat& format,
                  const std::string& source, std::vector<std::string>& notes) {
  std::vector<const SheetEntry*> visible;
  for (const SheetEntry& entry : workbook.sheets) {
    if (!entry.hidden && has_cells(archive, entry)) visible.push_back(&entry);
  }
  if (visible.empty()) throw BadInput(source + " has no visible sheet with cells");
  Sheet sheet = read_sheet(archive, workbook, *visible.front());
  if (visible.size() == 1) return sheet;
  const Outline outline(sheet);
  const std::string name = excerpt(visible.front()->name);
  for (const SheetEntry* other : std::span(visible).subspan(1)) {
    if (Outline(read_sheet(archive, workbook, *other)).rivals(outline)) {
      format.refuse_ambiguous(
          fmt::format(R"(the table in {} could be sheet "{}" or sheet "{}". Name it in loss.sheet)",
                      source, name, excerpt(other->name)));
    }
  }
  notes.push_back(fmt::format(R"(sheet "{}" was read, not "{}" or a later one)", name,
                              excerpt(visible[1]->name)));
  return sheet;
}

void settle_hidden_rows(Sheet& sheet, const TableFormat& format, const std::string& source) {
  const std::vector<uint32_t>& hidden = sheet.hidden_rows;
  if (!hidden.empty() && !format.skip_hidden_rows) {
    format.refuse_ambiguous(
        fmt::format("{} has {} hidden or filtered row(s), from row {}. Set loss.hidden_rows to "
                    R"("read" if they belong to the table, or to "skip")",
                    source, hidden.size(), hidden.front()));
  }
  if (format.skip_hidden_rows.value_or(false)) {
    std::erase_if(sheet.cells, [&](const SheetCell& cell) {
      return std::ranges::binary_search(hidden, cell.address.row);
    });
  }
}

// A date is a count of days. As text, it cannot pass for a measurement.
std::string date_text(double serial, bool from_1904) {
  namespace chrono = std::chrono;
  constexpr double kLastDay = 2958465;  // In the year 9999.
  constexpr int64_t kDay = 86'400'000;
  if (!(serial >= 0 && serial < kLastDay)) return "#DATE!";
  const int64_t milliseconds = std::llround(serial * kDay);
  const int64_t time = milliseconds % kDay;
  std::string clock =
      fmt::format("{:02}:{:02}:{:02}", time / 3'600'000, time / 60'000 % 60, time / 1000 % 60);
  if (time % 1000 != 0) clock += fmt::format(".{:03}", time % 1000);
  if (milliseconds < kDay) return clock;
  const chrono::sys_days epoch =
      from_1904 ? chrono::year(1904) / 1 / 1 : chrono::year(1899) / 12 / 30;
  const chrono::year_month_day day = epoch + chrono::days(milliseconds / kDay);
  return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(day.year()),
                     static_cast<unsigned>(day.month()), static_cast<unsigned>(day.day()),
                     time == 0 ? "" : " " + clock);
}

std::string cell_text(const Sheet& sheet, const SheetCell& cell, bool from_1904) {
  if (cell.kind == SheetCell::Kind::kNumber) {
    return cell.date ? date_text(cell.number, from_1904) : fmt::format("{}", cell.number);
  }
  if (cell.kind != SheetCell::Kind::kText) {
    return fmt::format("{}={}", kUncomputedMark, excerpt(sheet.formulas[cell.index].text));
  }
  const std::string& text = sheet.texts[cell.index];
  const std::string special{'"', '\r', '\n', kSheetSeparator, kUncomputedMark};
  if (text.find_first_of(special) == std::string::npos) return text;
  std::string enclosed = "\"";
  for (const char letter : text) enclosed.append(letter == '"' ? 2 : 1, letter);
  return enclosed + '"';
}

std::string lines_of(const Sheet& sheet, bool from_1904, const std::string& source) {
  uint32_t left = kLastCell.column;
  uint32_t right = 0;
  for (const SheetCell& cell : sheet.cells) {
    left = std::min(left, cell.address.column);
    right = std::max(right, cell.address.column);
  }
  std::string text;
  uint64_t cells = 0;
  uint32_t line = 1;
  for (auto cell = sheet.cells.begin(); cell != sheet.cells.end();) {
    text.append(cell->address.row - line, '\n');
    line = cell->address.row;
    uint32_t column = left;
    for (; cell != sheet.cells.end() && cell->address.row == line; ++cell) {
      text.append(cell->address.column - column, kSheetSeparator);
      column = cell->address.column;
      text += cell_text(sheet, *cell, from_1904);
      if (text.size() > limits::kTableBytes) {
        throw BadInput(fmt::format("{} unpacks to more than the limit of {} MiB", source,
                                   limits::kTableBytes >> 20));
      }
    }
    text.append(right - column, kSheetSeparator);
    cells += right - left + 1;
    if (cells > limits::kTableCells) {
      throw BadInput(
          fmt::format("{} has more cells than the limit of {}", source, limits::kTableCells));
    }
  }
  return text;
}

}  // namespace

std::string sheet_text(std::string_view bytes, const TableFormat& format, const std::string& source,
                       std::vector<std::string>& notes) {
  Archive archive(bytes, limits::kTableBytes, source);
  const Workbook workbook = read_workbook(archive);
  if (workbook.sheets.empty()) {
    throw BadInput(source +
                   " is a zip archive but no .xlsx workbook; unpack it, or save the sheet as "
                   ".xlsx or CSV");
  }
  const bool named = !format.sheet.empty() || format.sheet_number > 0;
  Sheet sheet = named ? read_sheet(archive, workbook, named_sheet(workbook, format, source))
                      : first_sheet(archive, workbook, format, source, notes);
  if (const size_t count = compute_formulas(sheet); count > 0) {
    notes.push_back(
        fmt::format("{} formula(s) were saved without a value, and were computed here", count));
  }
  settle_hidden_rows(sheet, format, source);
  return lines_of(sheet, workbook.from_1904, source);
}

}  // namespace scbd::table
