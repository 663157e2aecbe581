#include "input/table/workbook/parts.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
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

// Whether a number format has a y, m, d, h or s outside its literal text and [brackets].
bool shows_date(std::string_view code) {
  for (size_t at = 0; at < code.size(); ++at) {
    const char letter = code[at];
    if (letter == '"' || letter == '[') {
      at = std::min(code.find(letter == '"' ? '"' : ']', at + 1), code.size());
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
    if (name == "t" && !phonetic_) text_ += text;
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
    return std::move(sheet_);
  }

 private:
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
      ordinary_formula_ = attributes["t"] != "array" && attributes["t"] != "dataTable";
    }
  }

  void close(std::string_view name, std::string_view text) {
    rich_.close(name, text);
    if (name == "v") {
      value_ = text;
    } else if (name == "is") {
      value_ = rich_.take();
    } else if (name == "si") {
      add_text(rich_.take());
    } else if (name == "f") {
      formula_ = ordinary_formula_ ? std::string(text) : "{" + std::string(text) + "}";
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

  // XlsxWriter saves 0 for every formula, and asks whoever opens the file to calculate them.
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
    if (formula_ && (lacks_value() || shared_formula_)) cell.index = add_formula(*formula_);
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
    sheet_.hidden_rows += std::exchange(row_hidden_, false) ? 1 : 0;
    sheet_.cells.push_back(cell);
  }

  Archive& archive_;
  const Workbook& workbook_;
  Sheet sheet_;
  size_t shared_strings_ = 0;
  std::map<uint32_t, uint32_t> shared_formulas_;
  RichText rich_;
  bool row_hidden_ = false;

  // Of the cell that is open.
  CellAddress address_;
  std::string type_;
  uint32_t style_ = 0;
  std::optional<std::string> value_;
  std::optional<std::string> formula_;
  std::optional<uint32_t> shared_formula_;
  bool ordinary_formula_ = true;
};

}  // namespace

Workbook read_workbook(Archive& archive) {
  Workbook workbook;
  std::string styles_part;
  std::map<std::string, std::string, std::less<>> sheet_parts;
  archive.read("xl/_rels/workbook.xml.rels", {[&](std::string_view, const XmlAttributes& link) {
                 const std::string_view target = link["Target"];
                 const std::string part = target.starts_with('/') ? std::string(target.substr(1))
                                                                  : "xl/" + std::string(target);
                 if (link["Type"].ends_with("/worksheet")) sheet_parts.emplace(link["Id"], part);
                 if (link["Type"].ends_with("/sharedStrings")) workbook.strings_part = part;
                 if (link["Type"].ends_with("/styles")) styles_part = part;
               }});
  archive.read("xl/workbook.xml", {[&](std::string_view name, const XmlAttributes& attributes) {
                 const auto part = sheet_parts.find(attributes["id"]);
                 if (name == "sheet" && part != sheet_parts.end()) {
                   if (workbook.sheets.size() == kMostSheets)
                     archive.damaged("it has too many sheets");
                   workbook.sheets.push_back({std::string(attributes["name"]), part->second,
                                              attributes["state"].ends_with("idden")});
                 }
                 workbook.from_1904 = workbook.from_1904 || xml_true(attributes["date1904"]);
                 workbook.awaits_calculation =
                     workbook.awaits_calculation || xml_true(attributes["fullCalcOnLoad"]);
               }});
  if (!archive.has(workbook.strings_part)) workbook.strings_part.clear();
  if (archive.has(styles_part)) workbook.date_styles = read_date_styles(archive, styles_part);
  return workbook;
}

bool has_cells(Archive& archive, const SheetEntry& entry) {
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
