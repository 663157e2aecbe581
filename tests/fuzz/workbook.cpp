// The input is the XML of a workbook's parts, with a zero byte after each. Packing them here lets
// the fuzzer past the archive's checksums; the table fuzzer tries the archive itself.
#include <zlib.h>

#include <algorithm>
#include <string>

#include "fuzz.hpp"
#include "input/table_reader.hpp"

namespace {

std::string little_endian(uint64_t value, int bytes) {
  std::string text;
  for (int i = 0; i < bytes; ++i) text += static_cast<char>(value >> (8 * i));
  return text;
}

// A zip archive that stores its parts as they are.
std::string pack(std::string_view parts) {
  std::string entries;
  std::string directory;
  int count = 0;
  for (const std::string name : {"_rels/.rels", "xl/_rels/workbook.xml.rels", "xl/workbook.xml",
                                 "xl/styles.xml", "xl/strings.xml", "xl/sheet.xml"}) {
    const std::string part(parts.substr(0, parts.find('\0')));
    parts.remove_prefix(std::min(part.size() + 1, parts.size()));
    const uLong sum = crc32_z(0, reinterpret_cast<const Bytef*>(part.data()), part.size());
    const std::string common = little_endian(10, 2) + std::string(8, '\0') + little_endian(sum, 4) +
                               little_endian(part.size(), 4) + little_endian(part.size(), 4) +
                               little_endian(name.size(), 4);
    directory.append("PK\1\2").append(little_endian(10, 2)).append(common).append(10, '\0');
    directory.append(little_endian(entries.size(), 4)).append(name);
    entries.append("PK\3\4").append(common).append(name).append(part);
    ++count;
  }
  return entries + directory + "PK\5\6" + std::string(4, '\0') + little_endian(count, 2) +
         little_endian(count, 2) + little_endian(directory.size(), 4) +
         little_endian(entries.size(), 4) + std::string(2, '\0');
}

}  // namespace

void fuzz(std::string_view bytes) {
  const auto table = accepted([&] { return scbd::parse_table(pack(bytes), "workbook"); });
  if (!table) return;
  for (const scbd::TableColumn& column : table->columns) {
    require(column.values.size() == table->lines.size(), "each column has every row");
  }
}
