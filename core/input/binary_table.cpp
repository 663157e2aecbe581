#include "input/binary_table.hpp"

#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "base/hash.hpp"
#include "base/limits.hpp"
#include "input/text_file.hpp"

namespace scbd {

void write_binary_table(const RowTable& table, const std::function<void(std::string_view)>& write) {
  const std::string_view cells(reinterpret_cast<const char*>(table.values.data()),
                               table.values.size() * sizeof(double));
  const nlohmann::json header{{"format", 1},
                              {"names", table.names},
                              {"levels", table.levels},
                              {"checksum", to_hex(hash_bytes(cells))}};
  write(header.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
  write(cells);
}

RowTable read_binary_table(const std::string& path) {
  const std::string bytes = read_input(path, sizeof(double) * limits::kDrawNumbers, "the table");
  const std::string_view cells = std::string_view(bytes).substr(bytes.find('\n') + 1);
  try {
    const auto header = nlohmann::json::parse(bytes.data(), cells.data());
    if (header.at("format") != 1) throw BadInput("its format needs a newer scbd");
    RowTable table{header.at("names"), std::vector<double>(cells.size() / sizeof(double)),
                   header.at("levels")};
    const size_t width = table.names.size();
    bool sound = header.at("checksum") == to_hex(hash_bytes(cells)) && width > 0 &&
                 table.levels.size() == width && cells.size() % (width * sizeof(double)) == 0;
    if (sound) std::memcpy(table.values.data(), cells.data(), cells.size());
    for (size_t i = 0; sound && i < table.values.size(); ++i) {
      const auto labels = static_cast<double>(table.levels[i % width].size());
      sound = labels == 0 || !(table.values[i] < 0 || table.values[i] >= labels);
    }
    if (!sound) throw BadInput("it is damaged");
    return table;
  } catch (const std::exception& error) {
    throw BadInput("cannot read \"" + path + "\": " + error.what() + ".");
  }
}

RowTable as_rows(const Table& table) {
  RowTable rows;
  for (const TableColumn& column : table.columns) rows.add_column(column.name, column.levels);
  for (size_t i = 0; i < table.columns.front().values.size(); ++i) {
    for (const TableColumn& column : table.columns) rows.values.push_back(column.values[i]);
  }
  return rows;
}

Table as_table(const RowTable& rows, const std::string& source) {
  Table table{.source = source};
  for (size_t j = 0; j < rows.names.size(); ++j) {
    TableColumn column{.name = rows.names[j],
                       .kind = rows.levels[j].empty() ? ColumnKind::kNumbers : ColumnKind::kText,
                       .levels = rows.levels[j]};
    for (size_t i = j; i < rows.values.size(); i += rows.names.size()) {
      column.values.push_back(rows.values[i]);
    }
    table.columns.push_back(std::move(column));
  }
  return table;
}

}  // namespace scbd
