#include "input/table/sample.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <span>

#include "base/bad_setting.hpp"
#include "input/table/numbers.hpp"

namespace scbd::table {
namespace {

constexpr size_t kRecords = 2000;
constexpr size_t kBytes = 1 << 20;
constexpr size_t kTopRecords = 12;  // Where titles and the header are.

size_t digits_in_numbers(const Record& record) {
  size_t digits = 0;
  for (const Cell& cell : record.cells) {
    const Content content = cell.content;
    if (is_number(content)) {
      digits += std::ranges::count_if(cell.text, [](char c) { return c >= '0' && c <= '9'; });
    } else if (content == Content::kDecorated && cell.text.find(' ') == std::string_view::npos) {
      ++digits;
    }
  }
  return digits;
}

// NumPy and gnuplot write the header as a comment.
void uncomment(Record& record, char separator, const std::string& start) {
  Cell& first = record.cells.front();
  if (separator == ' ' && first.text == start && record.filled > 1) {
    record.cells.erase(record.cells.begin());
    --record.filled;
  } else if (first.text.starts_with(start + ' ')) {
    first.text.remove_prefix(start.size() + 1);
  }
}

// Of a comment. One with numbers is a row that was taken out, unless it opens the file as #id,2020.
bool may_be_header(const Record& comment, size_t records_above) {
  const std::string_view first = comment.cells.front().text;
  const std::string_view bare =
      first.substr(std::min(first.find_first_not_of("#/ "), first.size()));
  if (is_number(classify(bare)) || records_above >= kTopRecords) {
    return false;
  }
  return digits_in_numbers(comment) == 0 ||
         (records_above == 0 && first.size() == bare.size() + 1 && !bare.empty());
}

// The width that most records fit, the narrowest of equals. Rows with numbers outvote any title.
size_t usual_width(const std::vector<Record>& records) {
  std::map<size_t, int64_t> change;
  for (const Record& record : records) {
    const auto votes = static_cast<int64_t>(digits_in_numbers(record) > 0 ? kRecords : 1);
    change[std::max<size_t>(record.filled, 1)] += votes;
    change[record.cells.size() + 1] -= votes;
  }
  size_t width = 0;
  int64_t votes = 0;
  int64_t most = 0;
  for (const auto& [candidate, step] : change) {
    votes += step;
    if (votes > most) {
      most = votes;
      width = candidate;
    }
  }
  return width;
}

// A title may hold numbers, but what stands above a line without any digit is hardly data.
size_t below_titles(const std::vector<Record>& records) {
  const auto has_digit = [](const Cell& cell) {
    return cell.text.find_first_of("0123456789") != std::string_view::npos ||
           cell.content == Content::kMissing;
  };
  for (size_t i = 0; i + 1 < std::min(records.size(), kTopRecords); ++i) {
    if (std::ranges::none_of(records[i].cells, has_digit)) {
      return i + 1;
    }
  }
  return 0;
}

bool ragged(const Sample& sample) {
  return std::ranges::any_of(std::span(sample.records).subspan(sample.first_clean),
                             [&](const Record& record) { return !record.fits(sample.width); });
}

// A comma in a single column of numbers, where no header settles what it means.
void check_lone_commas(const Sample& whole, const Sample& split, const std::string& source) {
  if (split.width != 2 || split.digits < whole.digits ||
      whole.first_clean == whole.records.size()) {
    return;
  }
  // No program writes a whole number as 05 or as -0.
  const auto is_fraction = [](const Record& record) {
    return record.cells.size() == 2 &&
           (record.cells[0].text == "-0" ||
            (record.cells[1].text.size() > 1 && record.cells[1].text.starts_with('0')));
  };
  const bool row_numbers = split.records.size() - split.first_clean > 2 &&
                           counts_rows(split, split.first_clean) &&
                           split.records[split.first_clean].cells[0].text == "1";
  if (std::ranges::any_of(split.records, is_fraction) || (whole.header && !row_numbers)) {
    return;
  }
  const Record& record = whole.records[whole.first_clean];
  throw BadInput(fmt::format(
      "{}, line {}: \"{}\" is ambiguous: it could be two columns, or one number with a decimal "
      R"(comma. Set loss.decimal to the decimal mark, "." or ",")",
      source, record.line, excerpt(record.cells.front().text)));
}

bool serves_better(const Sample& challenger, const Sample& holder) {
  // Names often hold spaces, and decimal commas look like separators: a header outranks both.
  const bool aligned_by_tabs = holder.separator == '\t' && ragged(holder);
  const bool weak =
      (challenger.separator == ' ' && !aligned_by_tabs) || challenger.separator == kNoSeparator;
  if (holder.has_full_header() && (weak || !challenger.has_full_header())) {
    return holder.digits == 0 && challenger.digits > 0 && challenger.has_full_header();
  }
  if (challenger.digits != holder.digits) {
    return challenger.digits > holder.digits;
  }
  if (challenger.separator == kNoSeparator) {
    return holder.width == 1 || holder.separator == ',';
  }
  return challenger.has_full_header() && !holder.has_full_header();
}

}  // namespace

Sample::Sample(const TableText& table, char cell_separator) : separator(cell_separator) {
  RecordReader reader(table, separator);
  Record next;
  bool in_data = false;
  while (records.size() < kRecords && reader.next(next) &&
         (next.offset < kBytes || records.size() < kTopRecords)) {
    if (next.comment && !may_be_header(next, records.size())) {
      continue;
    }
    // Above the first number, a lone "" before a word is the blank line under a title.
    in_data = in_data || digits_in_numbers(next) > 0;
    if (!in_data && next.cells.front().content == Content::kText) {
      while (!records.empty() && records.back().filled == 0) {
        records.pop_back();
        ++next.blanks_above;
      }
    }
    uncomment(records.emplace_back(next), separator, table.format.comment.value_or("#"));
  }
  width = usual_width(records);

  // Votes start at the first row with a number, so that titles and the header have none.
  std::vector<int> votes(width);
  for (const Record& record : std::span(records).subspan(below_titles(records))) {
    digits += record.fits(width) ? digits_in_numbers(record) : 0;
    for (size_t j = 0; j < width && digits > 0 && record.fits(width); ++j) {
      const Content content = record.cells[j].content;
      votes[j] += meant_as_number(content) ? 3 : 0;
      votes[j] -= content == Content::kText ? 2 : 0;
    }
  }
  for (const int vote : votes) {
    numeric.push_back(vote > 0);
    numeric_count += vote > 0 ? 1 : 0;
  }

  for (; first_clean < records.size(); ++first_clean) {
    const Record& record = records[first_clean];
    if (could_be_header(record)) {
      header = first_clean;
      if (numeric_count == 0) {  // Every row of text could be one, so it is the first.
        ++first_clean;
        break;
      }
    } else if (const Tally cells = tally(record);
               record.fits(width) && cells.words == 0 && cells.numbers + cells.not_available > 0) {
      break;
    }
  }
}

Sample::Tally Sample::tally(const Record& record) const {
  const size_t shift = record.cells.size() < width ? 1 : 0;
  Tally cells;
  for (size_t j = shift; j < std::min(width, record.cells.size() + shift); ++j) {
    const Cell& cell = record.cells[j - shift];
    if (numeric[j] && (!cell.text.empty() || (cell.quoted && width == 1))) {
      const Content content = cell.content;
      ++(content == Content::kText      ? cells.words
         : content == Content::kMissing ? cells.not_available
                                        : cells.numbers);
    }
  }
  return cells;
}

bool Sample::could_be_header(const Record& record) const {
  if (numeric_count == 0) {
    return record.filled == width;
  }
  if (!record.fits(width) && record.cells.size() + 1 != width) {
    return false;
  }
  const Tally cells = tally(record);
  return cells.numbers == 0 && cells.words > 0 && 2 * cells.words >= numeric_count;
}

bool Sample::has_full_header() const { return width > 1 && header && records[*header].fits(width); }

Sample best_sample(const TableText& table, const std::string& source) {
  const std::string_view text = table.text;
  if (table.from_sheet) {
    return {table, kSheetSeparator};
  }
  // Excel's way to name the separator. The line itself then passes as a title.
  if (text.size() > 5 && text.starts_with("sep=") && (text[5] == '\r' || text[5] == '\n') &&
      (text[4] & 0x80) == 0) {
    return {table, text[4]};
  }
  std::optional<Sample> best;
  for (const char separator : {'\t', ';', ',', ' ', kNoSeparator}) {
    const bool occurs = text.find(separator) != std::string_view::npos ||
                        (separator == ' ' && text.find('\t') != std::string_view::npos);
    if (separator != kNoSeparator && !occurs) {
      continue;
    }
    Sample sample(table, separator);
    if (!best || serves_better(sample, *best)) {
      if (best && best->separator == ',' && separator == kNoSeparator) {
        if (table.format.decimal == '.' && !sample.header) continue;
        if (!table.format.decimal) check_lone_commas(sample, *best, source);
      }
      best = std::move(sample);
    }
  }
  return std::move(best).value();
}

bool counts_rows(const Sample& sample, size_t first) {
  double previous = -1;
  for (size_t i = first; i < sample.records.size(); ++i) {
    if (sample.records[i].comment) {
      continue;
    }
    const std::string_view cell = sample.records[i].cells.front().text;
    const double number = classify(cell) == Content::kPlain ? to_number(cell).value_or(-1) : -1;
    if (number <= previous) {
      return false;
    }
    previous = number;
  }
  return true;
}

}  // namespace scbd::table
