#include "input/table/workbook/parts.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <map>
#include <utility>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"

namespace scbd::table {
namespace {

constexpr size_t kMostSheets = 10'000;

template <class Number>
std::optional<Number> whole_text_as(std::string_view text) {
  Number value{};
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), value);
  return fault == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

bool xml_true(std::string_view value) { return value == "1" || value == "true"; }

// SpreadsheetML writes a UTF-16 unit that XML cannot hold as _xHHHH_, and a literal _x as _x005F_x.
std::string unescaped(std::string_view text) {
  constexpr size_t kLength = 7;
  const auto take_unit = [&]() -> std::optional<int32_t> {
    uint16_t unit = 0;
    if (text.size() < kLength || !text.starts_with("_x") || text[6] != '_' ||
        std::from_chars(&text[2], &text[6], unit, 16).ptr != &text[6]) {
      return std::nullopt;
    }
    text.remove_prefix(kLength);
    return unit;
  };
  std::string plain;
  while (!text.empty()) {
    std::optional<int32_t> code = take_unit();
    if (!code) {
      plain += text.front();
      text.remove_prefix(1);
      continue;
    }
    if (*code >> 10 == 0x36) {  // A high surrogate.
      const int32_t low = take_unit().value_or(0);
      code = low >> 10 == 0x37 ? 0x10000 + ((*code & 0x3FF) << 10) + (low & 0x3FF) : 0;
    }
    std::array<utf8proc_uint8_t, 4> bytes{};
    const bool valid = *code != 0 && utf8proc_codepoint_valid(*code);
    plain.append(bytes.begin(),
                 bytes.begin() + utf8proc_encode_char(valid ? *code : 0xFFFD, bytes.data()));
  }
  return plain;
}

struct Relationship {
  std::string id;
  std::string type;  // The last word of its URI.
  std::string part;
};

// Of a part, or of the whole package for "" (ECMA-376 part 2, Open Packaging Conventions).
std::vector<Relationship> relationships_of(Archive& archive, const std::filesystem::path& part) {
  const std::string list = part.parent_path() / "_rels" / (part.filename().string() + ".rels");
  std::vector<Relationship> found;
  if (!archive.has(list)) return found;
  archive.read(
      list, {[&](std::string_view, const XmlAttributes& link) {
        if (found.size() == 4 * kMostSheets) archive.damaged("it has too many parts");
        const std::string_view type = link["Type"];
        const auto target = ("/" / part.parent_path() / link["Target"]).lexically_normal();
        found.push_back({std::string(link["Id"]), std::string(type.substr(type.rfind('/') + 1)),
                         target.relative_path()});
      }});
  return found;
}

std::string part_of_type(const std::vector<Relationship>& links, const std::string& type) {
  const auto link = std::ranges::find(links, type, &Relationship::type);
  return link != links.end() ? link->part : "";
}

// Whether a number format has a y, m, d, h or s outside its literal text and [brackets], or an
// elapsed time such as [h] or [mm].
bool shows_date(std::string_view code) {
  for (size_t at = 0; at < code.size(); ++at) {
    const char letter = code[at];
    if (letter == '"' || letter == '[') {
      const size_t end = std::min(code.find(letter == '"' ? '"' : ']', at + 1), code.size());
      if (letter == '[' && end > at + 1 && code.find_first_not_of("hmsHMS", at + 1) == end) {
        return true;
      }
      at = end;
    } else if (letter == '\\' || letter == '_' || letter == '*') {
      ++at;
    } else if (std::string_view("ymdhsYMDHS").find(letter) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

// The built-in formats of dates and times, the East Asian ones included.
bool is_date_format(uint32_t id) {
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) ||
         (id >= 50 && id <= 58);
}

std::vector<bool> read_date_styles(Archive& archive, const std::string& part) {
  std::map<uint32_t, bool> custom;
  std::vector<bool> dates;
  bool in_cell_styles = false;
  archive.read(part, {[&](std::string_view name, const XmlAttributes& attributes) {
                        const uint32_t id =
                            whole_text_as<uint32_t>(attributes["numFmtId"]).value_or(0);
                        in_cell_styles = in_cell_styles || name == "cellXfs";
                        if (name == "numFmt") {
                          custom.try_emplace(id, shows_date(attributes["formatCode"]));
                        } else if (name == "xf" && in_cell_styles) {
                          dates.push_back(custom.contains(id) ? custom[id] : is_date_format(id));
                        }
                      },
                      [](std::string_view name, std::string_view) { return name != "cellXfs"; }});
  return dates;
}

// Joins the runs of a string, without the guide to pronunciation that Japanese text may carry.
class RichText {
 public:
  void open(std::string_view name) { phonetic_ = phonetic_ || name == "rPh"; }
  void close(std::string_view name, std::string_view text) {
    phonetic_ = phonetic_ && name != "rPh";
    if (name == "t" && !phonetic_) text_ += unescaped(text);
  }
  std::string take() { return std::exchange(text_, {}); }

 private:
  std::string text_;
  bool phonetic_ = false;
};

class SheetReader {
 public:
  SheetReader(Archive& archive, const Workbook& workbook)
      : archive_(archive), workbook_(workbook) {}

  Sheet read(const std::string& part) {
    const XmlVisitor visitor{
        [&](std::string_view name, const XmlAttributes& attributes) { open(name, attributes); },
        [&](std::string_view name, std::string_view text) {
          close(name, text);
          return true;
        }};
    if (!workbook_.strings_part.empty()) archive_.read(workbook_.strings_part, visitor);
    shared_strings_ = sheet_.texts.size();
    archive_.read(part, visitor);
    std::ranges::sort(sheet_.cells, {}, &SheetCell::address);
    if (std::ranges::adjacent_find(sheet_.cells, {}, &SheetCell::address) != sheet_.cells.end()) {
      archive_.damaged("two cells have one address");
    }
    fail_unsaved_arrays();
    std::ranges::sort(sheet_.hidden_rows);
    return std::move(sheet_);
  }

 private:
  // A formula that fills a range. Only its first cell holds it.
  struct ArrayFormula {
    CellAddress first;
    CellAddress last;
    uint32_t index = 0;
    bool saved = false;
  };

  // The other cells of its range hold a placeholder of 0, or are not there at all.
  void fail_unsaved_arrays() {
    std::vector<SheetCell> absent;
    uint64_t area = 0;
    for (const ArrayFormula& array : arrays_) {
      if (array.saved && !workbook_.awaits_calculation) continue;
      for (uint32_t row = array.first.row; row <= array.last.row; ++row) {
        for (uint32_t column = array.first.column; column <= array.last.column; ++column) {
          if (++area > limits::kTableCells / 8)
            archive_.damaged("its formulas fill too many cells");
          const SheetCell failed{
              .address = {row, column}, .index = array.index, .kind = SheetCell::Kind::kFailed};
          const auto cell =
              std::ranges::lower_bound(sheet_.cells, failed.address, {}, &SheetCell::address);
          if (cell == sheet_.cells.end() || cell->address != failed.address) {
            absent.push_back(failed);
          } else if (!array.saved ||
                     (cell->kind == SheetCell::Kind::kNumber && cell->number == 0)) {
            *cell = failed;
          }
        }
      }
    }
    sheet_.cells.insert(sheet_.cells.end(), absent.begin(), absent.end());
    std::ranges::sort(sheet_.cells, {}, &SheetCell::address);
    const auto same_place = [](auto& one, auto& other) { return one.address == other.address; };
    sheet_.cells.erase(std::unique(sheet_.cells.begin(), sheet_.cells.end(), same_place),
                       sheet_.cells.end());
  }

  void open(std::string_view name, const XmlAttributes& attributes) {
    rich_.open(name);
    if (name == "row") {
      address_ = {whole_text_as<uint32_t>(attributes["r"]).value_or(address_.row + 1), 0};
      row_hidden_ = xml_true(attributes["hidden"]);
    } else if (name == "c") {
      std::string_view place = attributes["r"];
      const std::optional<CellReference> given = take_reference(place);
      address_ = given ? given->address : CellAddress{address_.row, address_.column + 1};
      if (!place.empty() || address_.row - 1 >= kLastCell.row ||
          address_.column > kLastCell.column) {
        archive_.damaged("a cell lies outside the sheet");
      }
      type_ = attributes["t"];
      style_ = whole_text_as<uint32_t>(attributes["s"]).value_or(0);
      value_.reset();
      formula_.reset();
    } else if (name == "f") {
      shared_formula_ =
          attributes["t"] == "shared" ? whole_text_as<uint32_t>(attributes["si"]) : std::nullopt;
      array_end_.reset();
      if (attributes["t"] == "array" || attributes["t"] == "dataTable") {
        std::string_view corner = attributes["ref"];
        corner.remove_prefix(corner.find(':') + 1);
        array_end_ = take_reference(corner).value_or(CellReference{address_}).address;
      }
    }
  }

  void close(std::string_view name, std::string_view text) {
    rich_.close(name, text);
    if (name == "v") {
      value_ = unescaped(text);
    } else if (name == "is") {
      value_ = rich_.take();
    } else if (name == "si") {
      add_text(rich_.take());
    } else if (name == "f") {
      formula_ = array_end_ ? "{" + std::string(text) + "}" : std::string(text);
    } else if (name == "c") {
      finish_cell();
    }
  }

  uint32_t add_text(std::string text) {
    if (sheet_.texts.size() + sheet_.formulas.size() >= limits::kTableCells / 2) {
      archive_.damaged("it has tens of millions of texts");
    }
    sheet_.texts.push_back(std::move(text));
    return static_cast<uint32_t>(sheet_.texts.size() - 1);
  }

  // XlsxWriter saves 0 for every formula, and says that the book was not calculated.
  [[nodiscard]] bool lacks_value() const {
    return !value_ || (value_->empty() && type_ != "str") ||
           (workbook_.awaits_calculation && *value_ == "0");
  }

  // The first cell of a shared formula holds its text, and the others only its number.
  uint32_t add_formula(const std::string& text) {
    if (shared_formula_ && text.empty() && shared_formulas_.contains(*shared_formula_)) {
      return shared_formulas_[*shared_formula_];
    }
    const auto index = static_cast<uint32_t>(sheet_.formulas.size());
    sheet_.formulas.push_back({text, address_});
    if (shared_formula_) shared_formulas_[*shared_formula_] = index;
    return index;
  }

  void finish_cell() {
    SheetCell cell{.address = address_,
                   .kind = SheetCell::Kind::kText,
                   .date = style_ < workbook_.date_styles.size() && workbook_.date_styles[style_]};
    if (formula_ && (lacks_value() || shared_formula_ || array_end_)) {
      cell.index = add_formula(*formula_);
      if (array_end_) arrays_.push_back({address_, *array_end_, cell.index, !lacks_value()});
    }
    if (formula_ && lacks_value()) {
      cell.kind = SheetCell::Kind::kFormula;
    } else if (!value_ || value_->empty()) {
      return;
    } else if (type_ == "s") {
      cell.index = whole_text_as<uint32_t>(*value_).value_or(UINT32_MAX);
      if (cell.index >= shared_strings_) archive_.damaged("a cell names a text that it lacks");
      if (sheet_.texts[cell.index].empty()) return;
    } else if (type_ == "b") {
      cell.index = add_text(xml_true(*value_) ? "TRUE" : "FALSE");
    } else if (const auto number = whole_text_as<double>(*value_);
               number && (type_.empty() || type_ == "n")) {
      cell.kind = SheetCell::Kind::kNumber;
      cell.number = *number;
    } else {
      cell.index = add_text(*value_);
    }
    if (std::exchange(row_hidden_, false)) sheet_.hidden_rows.push_back(address_.row);
    sheet_.cells.push_back(cell);
  }

  Archive& archive_;
  const Workbook& workbook_;
  Sheet sheet_;
  size_t shared_strings_ = 0;
  std::map<uint32_t, uint32_t> shared_formulas_;
  std::vector<ArrayFormula> arrays_;
  RichText rich_;
  bool row_hidden_ = false;

  // Of the cell that is open.
  CellAddress address_;
  std::string type_;
  uint32_t style_ = 0;
  std::optional<std::string> value_;
  std::optional<std::string> formula_;
  std::optional<uint32_t> shared_formula_;
  std::optional<CellAddress> array_end_;
};

}  // namespace

Workbook read_workbook(Archive& archive) {
  const std::string book = part_of_type(relationships_of(archive, ""), "officeDocument");
  if (!book.ends_with(".xml")) return {};
  const std::vector<Relationship> links = relationships_of(archive, book);
  Workbook workbook{.strings_part = part_of_type(links, "sharedStrings")};
  archive.read(
      book, {[&](std::string_view name, const XmlAttributes& attributes) {
        if (name == "sheet") {
          if (workbook.sheets.size() == kMostSheets) archive.damaged("it has too many sheets");
          const auto link = std::ranges::find(links, attributes["id"], &Relationship::id);
          const bool has_grid = link != links.end() && link->type == "worksheet";
          workbook.sheets.push_back({unescaped(attributes["name"]), has_grid ? link->part : "",
                                     attributes["state"].ends_with("idden")});
        }
        const std::string_view on_save = attributes["calcOnSave"];
        workbook.from_1904 = workbook.from_1904 || xml_true(attributes["date1904"]);
        workbook.awaits_calculation = workbook.awaits_calculation ||
                                      xml_true(attributes["fullCalcOnLoad"]) ||
                                      (!on_save.empty() && !xml_true(on_save));
      }});
  const std::string styles_part = part_of_type(links, "styles");
  if (!archive.has(workbook.strings_part)) workbook.strings_part.clear();
  if (archive.has(styles_part)) workbook.date_styles = read_date_styles(archive, styles_part);
  return workbook;
}

bool has_cells(Archive& archive, const SheetEntry& entry) {
  if (entry.part.empty()) return false;
  bool found = false;
  archive.read(entry.part, {.close = [&](std::string_view name, std::string_view) {
                 found = name == "v" || name == "is" || name == "f";
                 return !found;
               }});
  return found;
}

Sheet read_sheet(Archive& archive, const Workbook& workbook, const SheetEntry& entry) {
  return SheetReader(archive, workbook).read(entry.part);
}

}  // namespace scbd::table
