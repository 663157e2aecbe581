#include "input/table/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "input/table/numbers.hpp"
#include "input/table/sample.hpp"

namespace scbd::table {
namespace {

bool monotone(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::greater_equal()) == values.end() ||
         std::ranges::adjacent_find(values, std::less_equal()) == values.end();
}

bool whole(double value) { return value == std::floor(value); }

// Such as 3.7x or <0.1: more likely a slip in a number than a name.
bool starts_as_decimal(std::string_view text) {
  const size_t start = std::min(text.find_first_not_of("<>~+-"), text.size());
  const size_t mark = text.find_first_not_of("0123456789", start);
  return mark > start && mark < text.size() && (text[mark] == '.' || text[mark] == ',') &&
         text.find(' ') == std::string_view::npos;
}

class LayoutFinder {
 public:
  LayoutFinder(std::string_view text, const std::string& source)
      : text_(text), source_(source), sample_(best_sample(text, source)) {}

  Layout find() {
    if (sample_.width > limits::kTableColumns) {
      throw BadInput(
          fmt::format("{} has more columns than the limit of {}", source_, limits::kTableColumns));
    }
    const std::optional<size_t> header = sample_.header ? named_header() : header_with_numbers();
    const size_t first_row = header ? *header + 1 : first_row_without_header();
    if (first_row >= records().size()) {
      throw BadInput(fmt::format("{} has no rows of data", source_));
    }
    layout_.separator = sample_.separator;
    layout_.offset = records()[first_row].offset;
    layout_.line = records()[first_row].line;
    layout_.has_header = header.has_value();
    layout_.names.resize(sample_.width);
    if (header) {
      take_names(records()[*header]);
    } else {
      layout_.notes.push_back(fmt::format(
          "it has no header, so its rows start at line {} and its columns are called V1, V2, ...",
          layout_.line));
    }
    if (const size_t top = header.value_or(first_row); top > (text_.starts_with("sep=") ? 1 : 0)) {
      layout_.notes.push_back(fmt::format("all above line {} (\"{}\") was skipped as a title",
                                          records()[top].line, shown(records()[top])));
    }
    return std::move(layout_);
  }

 private:
  [[nodiscard]] const std::vector<Record>& records() const { return sample_.records; }

  [[nodiscard]] std::string_view line_of(const Record& record) const {
    const std::string_view rest = text_.substr(record.offset);
    return rest.substr(0, rest.find_first_of("\r\n"));
  }
  [[nodiscard]] std::string shown(const Record& record) const { return excerpt(line_of(record)); }

  [[noreturn]] void ambiguous(const Record& record, const std::string& readings) const {
    throw BadInput(fmt::format("{}, line {}: \"{}\" is ambiguous: {}", source_, record.line,
                               shown(record), readings));
  }

  [[nodiscard]] std::vector<double> numbers_of(const Record& record) const {
    std::vector<double> numbers;
    for (size_t j = 0; j < std::min(sample_.width, record.cells.size()); ++j) {
      if (sample_.numeric[j] && is_number(classify(record.cells[j].text))) {
        numbers.push_back(to_number(record.cells[j].text).value_or(0));
      }
    }
    return numbers;
  }

  [[nodiscard]] bool holds_spoilt_number(const Record& record) const {
    const auto column = std::ranges::find(sample_.numeric, true) - sample_.numeric.begin();
    return sample_.numeric_count == 1 && record.fits(sample_.width) &&
           starts_as_decimal(record.cells[column].text);
  }

  [[nodiscard]] bool reads_as_title(const Record& record) const {
    const std::string_view line = line_of(record);
    const bool has_phrase = std::ranges::any_of(record.cells, [](const Cell& cell) {
      return cell.text.find(' ') != std::string_view::npos;
    });
    return has_phrase || sample_.separator == ' ' || line.find(", ") != std::string_view::npos ||
           line.starts_with('#') || line.starts_with("sep=") || record.filled < sample_.width;
  }

  [[nodiscard]] bool starts_with_row_names(size_t first_row) const {
    std::set<std::string_view> seen;
    bool labels = true;
    for (size_t i = first_row; i < records().size(); ++i) {
      const Cell& cell = records()[i].cells.front();
      labels = labels && (cell.quoted || !sample_.numeric.front()) && seen.insert(cell.text).second;
    }
    return labels || counts_rows(sample_, first_row);
  }

  [[nodiscard]] std::optional<size_t> named_header() const {
    const size_t at = sample_.header.value_or(0);
    const Record& header = records()[at];
    const bool has_rival = at > 0 && sample_.could_be_header(records()[at - 1]);
    if (holds_spoilt_number(header)) {
      return has_rival ? std::optional(at - 1) : std::nullopt;
    }
    if (!header.fits(sample_.width) && !starts_with_row_names(at + 1)) {
      // No header after all, but a title or a faulty row.
      return has_rival && records()[at - 1].fits(sample_.width) ? std::optional(at - 1)
                                                                : std::nullopt;
    }
    if (has_rival && !header.after_blank && !reads_as_title(records()[at - 1])) {
      ambiguous(header,
                "it is not a number, so it could be a faulty row, a row of units, or the header "
                "under a title. Remove it, or put a blank line between the title and the header");
    }
    return at;
  }

  // Numbers as names: wavelengths, years, or the 0, 1, ... of pandas.
  [[nodiscard]] bool stands_apart(size_t at) const {
    constexpr size_t kEnoughRows = 5;
    constexpr size_t kLongAxis = 8;
    const Record& record = records()[at];
    const std::vector<double> first = numbers_of(record);
    if (first.empty() || !monotone(first) || at + 1 == records().size()) {
      return false;
    }
    if (first.size() >= kLongAxis && !monotone(numbers_of(records()[at + 1]))) {
      return true;
    }
    const bool index = record.cells.front().text.empty() && counts_rows(sample_, at + 1);
    if (index && first.front() == 0) {
      return true;
    }
    const auto has_whole = [&](const Record& row) {
      return std::ranges::any_of(numbers_of(row), whole);
    };
    const auto rest = records().begin() + static_cast<ptrdiff_t>(at) + 1;
    if (records().size() - at <= kEnoughRows || !std::ranges::all_of(first, whole) ||
        (first.size() == 1 && first.front() != 0) ||
        std::any_of(rest, records().end(), has_whole)) {
      return false;
    }
    ambiguous(
        record,
        "it could be a row of data, or a header of numbers. Give the table a header of names");
  }

  std::optional<size_t> header_with_numbers() {
    const size_t at = first_row_without_header();
    if (at >= records().size() || !records()[at].fits(sample_.width)) {
      return std::nullopt;
    }
    const Record& record = records()[at];
    const Sample::Tally cells = sample_.tally(record);
    const bool is_header =
        cells.words == 0
            ? stands_apart(at)
            : cells.words > cells.numbers || (cells.numbers > 1 && monotone(numbers_of(record)));
    if (!is_header && cells.words > 0) {
      ambiguous(record,
                "it could be the header, or a row with a cell that is not a number. Give the "
                "table a header of names");
    }
    if (!is_header) {
      return std::nullopt;
    }
    layout_.notes.push_back(
        fmt::format("line {} was taken for the header, although it holds numbers", record.line));
    return at;
  }

  // A row of numbers of the wrong width is a faulty row, never a title.
  [[nodiscard]] size_t first_row_without_header() const {
    const auto is_row = [&](const Record& record) {
      if (line_of(record).starts_with("# ")) {
        return false;
      }
      if (record.fits(sample_.width)) {
        return sample_.tally(record).numbers > 0 || holds_spoilt_number(record);
      }
      return std::ranges::none_of(
          record.cells, [](const Cell& cell) { return classify(cell.text) == Content::kText; });
    };
    const size_t first = std::ranges::find_if(records(), is_row) - records().begin();
    return std::min(first, sample_.first_clean);
  }

  void take_names(const Record& header) {
    const size_t shift = header.fits(sample_.width) ? 0 : 1;
    for (size_t j = shift; j < sample_.width; ++j) {
      layout_.names[j] = header.cells[j - shift].unescaped();
    }
  }

  std::string_view text_;
  const std::string& source_;
  Sample sample_;
  Layout layout_;
};

}  // namespace

Layout find_layout(std::string_view text, const std::string& source) {
  return LayoutFinder(text, source).find();
}

}  // namespace scbd::table
