// The parts of a workbook that hold its cells and say what they mean.
#pragma once

#include <string>
#include <vector>

#include "input/table/workbook/archive.hpp"
#include "input/table/workbook/sheet.hpp"

namespace scbd::table {

struct SheetEntry {
  std::string name;
  std::string part;  // Empty for a sheet without cells, such as a chart.
  bool hidden = false;
};

struct Workbook {
  std::vector<SheetEntry> sheets;
  std::string strings_part;       // Empty when there is none.
  std::vector<bool> date_styles;  // By a cell's style.
  bool from_1904 = false;         // Days count from then, and not from 1900.
  bool awaits_calculation = false;
};

// Each throws BadInput. An archive that holds no workbook gives one without sheets.
Workbook read_workbook(Archive& archive);
bool has_cells(Archive& archive, const SheetEntry& entry);
Sheet read_sheet(Archive& archive, const Workbook& workbook, const SheetEntry& entry);

}  // namespace scbd::table
