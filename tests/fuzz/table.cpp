#include "fuzz.hpp"
#include "input/table/column_checks.hpp"
#include "input/table_reader.hpp"
#include "runtime/table_access.hpp"

void fuzz(std::string_view bytes) {
  scbd::TableFormat format;
  if (bytes.size() % 4 == 1) format.missing_marks = std::vector<std::string>{"?", "-999"};
  if (bytes.size() % 8 == 2) format.encoding = "gbk";
  if (bytes.size() % 3 == 0) format.decimal = ',';
  if (bytes.size() % 5 == 0) format.comment = "%";
  if (bytes.size() % 7 == 0) format.header = bytes.size() % 4;
  const auto table =
      accepted([&] { return scbd::parse_table(std::string(bytes), "table", format); });
  if (!table) return;
  require(!table->columns.empty() && !table->lines.empty(), "a table has rows and columns");
  scbd::TableAccess access(&*table, true);
  for (uint32_t j = 0; j < std::min<size_t>(table->columns.size(), 8); ++j) {
    const scbd::TableColumn& column = table->columns[j];
    require(column.values.size() == table->lines.size(), "each column has every row");
    scbd::table::similar_levels(*table, column);
    scbd::table::level_like_mark(*table, column);
    scbd::table::far_values(*table, column);
    scbd::table::total_row(*table, column);
    accepted([&] { return access.find(column.name); });
    accepted([&] {
      return access.read({&j, 1}, static_cast<scbd::Reading>((bytes.size() + j) % 4));
    });
  }
}
