#include "input/table/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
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
  LayoutFinder(const TableText& table, const std::string& source)
      : table_(table), text_(table.text), source_(source), sample_(best_sample(table, source)) {}

  Layout find() {
    if (sample_.width > limits::kTableColumns) {
      throw BadInput(
          fmt::format("{} has more columns than the limit of {}", source_, limits::kTableColumns));
    }
    const bool given = table_.format.header.has_value();
    const std::optional<size_t> header = given            ? given_header(*table_.format.header)
                                         : sample_.header ? named_header()
                                                          : header_with_numbers();
    size_t first_row = header ? *header + 1 : first_row_without_header();
    while (first_row < records().size() && records()[first_row].comment) {
      ++first_row;
    }
    if (first_row >= records().size()) {
      throw BadInput(fmt::format("{} has no rows of data", source_));
    }
    layout_.separator = sample_.separator;
    start_rows_below(header, first_row);
    layout_.has_header = header.has_value();
    layout_.names.resize(sample_.width);
    if (header) {
      take_names(*header);
    } else if (!given) {
      refuse_misfit_header(first_row);
      layout_.notes.push_back(fmt::format(
          "it has no header, so its rows start at line {} and its columns are called V1, V2, ...",
          records()[first_row].line));
    }
    const size_t top = header.value_or(first_row);
    const std::string_view above = text_.substr(0, records()[top].offset);
    const bool titled = top > (text_.starts_with("sep=") ? 1 : 0) ||
                        (header && above.find_first_of("#/") != std::string_view::npos);
    if (titled && !(given && header)) {
      layout_.notes.push_back(fmt::format("all above line {} (\"{}\") was skipped as a title",
                                          records()[top].line, shown(records()[top])));
    }
    return std::move(layout_);
  }

 private:
  [[nodiscard]] const std::vector<Record>& records() const { return sample_.records; }

  // The sample leaves out most comments, so this reads the text to find the line after the header,
  // or after the titles.
  void start_rows_below(std::optional<size_t> header, size_t first_row) {
    if (first_row == 0) {
      return;
    }
    const Record& last = records()[header.value_or(first_row - 1)];
    RecordReader reader(table_, sample_.separator, last.offset, last.line);
    Record record;
    reader.next(record);
    reader.next(record);
    layout_.offset = record.offset;
    layout_.line = record.line;
    layout_.blanks_below_header = header ? record.blanks_above : 0;
  }

  // Short words straight above the rows, but too many or too few, are more likely a faulty header
  // than a title.
  void refuse_misfit_header(size_t first_row) const {
    size_t at = first_row;
    while (at > 1 && records()[at - 1].comment && !records()[at - 2].comment) {
      --at;
    }
    if (at == 0 || records()[at].blanks_above > 0) {
      return;
    }
    const Record& above = records()[at - 1];
    const auto is_word = [](const Cell& cell) { return !meant_as_number(cell.content); };
    const bool lone_phrase =
        above.filled == 1 && above.cells.front().text.find(' ') != std::string_view::npos;
    if (!above.comment && !above.fits(sample_.width) && !lone_phrase &&
        !line_of(above).starts_with("sep=") && std::ranges::all_of(above.cells, is_word)) {
      table_.format.refuse_ambiguous(
          mismatch(above) +
          ". Give it one name for each cell. If it is a title, set loss.header to false");
    }
  }

  [[nodiscard]] std::string mismatch(const Record& header) const {
    return fmt::format("{}: the header at line {} (\"{}\") has {}, but the rows have {}", source_,
                       header.line, shown(header), count_of(header.filled, "name"),
                       count_of(sample_.width, "cell"));
  }

  [[nodiscard]] std::optional<size_t> given_header(uint64_t line) const {
    if (line == TableFormat::kNoHeader || records().empty()) return std::nullopt;
    const auto header = line == TableFormat::kFirstLine
                            ? records().begin()
                            : std::ranges::find(records(), line, &Record::line);
    if (header == records().end()) {
      throw BadSetting("loss.header", fmt::format("{} has no header at line {}", source_, line));
    }
    if (!header->fits(sample_.width) && header->cells.size() + 1 != sample_.width) {
      throw BadSetting("loss.header", mismatch(*header));
    }
    return header - records().begin();
  }

  [[nodiscard]] std::string_view line_of(const Record& record) const {
    const std::string_view rest = text_.substr(record.offset);
    return rest.substr(0, rest.find_first_of("\r\n"));
  }
  [[nodiscard]] std::string shown(const Record& record) const { return excerpt(line_of(record)); }

  [[nodiscard]] std::string ambiguity(const Record& record, const std::string& readings) const {
    return fmt::format("{}, line {}: \"{}\" is ambiguous: {}", source_, record.line, shown(record),
                       readings);
  }

  [[nodiscard]] std::string header_or_row(const Record& record) const {
    return ambiguity(record, fmt::format("it could be a row of data, or a header of numbers. Set "
                                         "loss.header to {} if it is the header, or to false",
                                         record.line));
  }

  [[nodiscard]] std::vector<double> numbers_of(const Record& record) const {
    std::vector<double> numbers;
    for (size_t j = 0; j < std::min(sample_.width, record.cells.size()); ++j) {
      if (sample_.numeric[j] && is_number(record.cells[j].content)) {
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
      if (records()[i].comment) {
        continue;
      }
      const Cell& cell = records()[i].cells.front();
      labels = labels && (cell.quoted || !sample_.numeric.front()) && seen.insert(cell.text).second;
    }
    return labels || counts_rows(sample_, first_row);
  }

  // A comment is the header, as NumPy writes it, unless a line of names stands straight above it.
  [[nodiscard]] size_t above_remarks(size_t candidate) const {
    size_t at = candidate;
    while (at > 0 && records()[at].comment) {
      --at;
    }
    const Record& above = records()[at];
    const bool names = !above.comment && sample_.could_be_header(above) &&
                       above.filled == sample_.width && sample_.width > 1 &&
                       sample_.separator != ' ' &&
                       line_of(above).find(", ") == std::string_view::npos;
    return names ? at : candidate;
  }

  [[nodiscard]] std::optional<size_t> named_header() const {
    const size_t at = above_remarks(sample_.header.value_or(0));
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
    if (has_rival && header.blanks_above == 0 && !reads_as_title(records()[at - 1])) {
      throw BadInput(ambiguity(
          header,
          "it is not a number, so it could be a faulty row, a row of units, or the header under a "
          "title. Remove it, or set loss.header to the header's line. A mark for a missing cell "
          "belongs in loss.missing_marks"));
    }
    return at;
  }

  // Even steps that count the columns from 0, or that lie beyond all the cells below, as years do.
  [[nodiscard]] bool counts_columns(const std::vector<double>& first,
                                    std::span<const Record> rest) const {
    const double step = first.size() > 2 ? first[1] - first[0] : 1;
    const auto uneven = [&](double left, double right) { return right - left != step; };
    if (first.size() < 2 || std::ranges::adjacent_find(first, uneven) != first.end()) return false;
    const auto reaches = [&](const Record& row) {
      const std::vector<double> cells = numbers_of(row);
      return !cells.empty() && std::ranges::max(cells) >= std::ranges::min(first) &&
             std::ranges::min(cells) <= std::ranges::max(first);
    };
    return (first.size() > 2 && first[0] == 0 && step == 1) || std::ranges::none_of(rest, reaches);
  }

  // Numbers as names: wavelengths, years, or the 0, 1, ... of pandas.
  [[nodiscard]] bool stands_apart(size_t at) const {
    constexpr size_t kEnoughRows = 5;
    constexpr size_t kLongAxis = 8;
    const Record& record = records()[at];
    const std::vector<double> first = numbers_of(record);
    const std::span<const Record> rest = std::span(records()).subspan(at + 1);
    if (first.empty() || !monotone(first) || rest.empty()) {
      return false;
    }
    const auto is_monotone = [&](const Record& row) { return monotone(numbers_of(row)); };
    if (first.size() >= kLongAxis && !is_monotone(rest.front())) {
      if (std::ranges::any_of(rest, is_monotone)) {
        table_.format.refuse_ambiguous(header_or_row(record));
      }
      return true;
    }
    const bool index = record.cells.front().text.empty() && counts_rows(sample_, at + 1);
    if (index && first.front() == 0) {
      return true;
    }
    if (rest.size() < kEnoughRows || !std::ranges::all_of(first, whole) ||
        (first.size() == 1 && first.front() != 0)) {
      return false;
    }
    const auto has_whole = [&](const Record& row) {
      return std::ranges::any_of(numbers_of(row), whole);
    };
    if (std::ranges::none_of(rest, has_whole)) throw BadInput(header_or_row(record));
    if (counts_columns(first, rest)) table_.format.refuse_ambiguous(header_or_row(record));
    return false;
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
      throw BadInput(ambiguity(
          record,
          "it could be the header, or a row with a cell that is not a number. Set loss.header to "
          "its line or to false, and list any mark for a missing cell in loss.missing_marks"));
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
      return std::ranges::none_of(record.cells,
                                  [](const Cell& cell) { return cell.content == Content::kText; });
    };
    const size_t first = std::ranges::find_if(records(), is_row) - records().begin();
    return std::min(first, sample_.first_clean);
  }

  void take_names(size_t at) {
    const Record& header = records()[at];
    const size_t shift = header.fits(sample_.width) ? 0 : 1;
    // R leaves its row names unnamed: they are quoted, or count from 1.
    if (const Cell& label = records()[at + 1].cells.front();
        shift == 1 && !label.quoted && label.text != "1" && !table_.format.header) {
      table_.format.refuse_ambiguous(
          fmt::format("{}. Give it one name for each cell. If the first cell of each row is a row "
                      "name, set loss.header to {}",
                      mismatch(header), header.line));
    }
    for (size_t j = shift; j < sample_.width; ++j) {
      layout_.names[j] = header.cells[j - shift].unescaped();
    }
    // Two series that were joined are not one.
    if (sample_.tally(header).words > 0 && !table_.format.blank_rows_are_steps)
      layout_.header_of_words = line_of(header);
  }

  const TableText& table_;
  std::string_view text_;
  const std::string& source_;
  Sample sample_;
  Layout layout_;
};

}  // namespace

Layout find_layout(const TableText& table, const std::string& source) {
  return LayoutFinder(table, source).find();
}

}  // namespace scbd::table
