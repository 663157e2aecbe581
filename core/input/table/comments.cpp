#include "input/table/comments.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/bad_setting.hpp"

namespace scbd::table {
namespace {

// How many lines are of some kind, and the first of them.
struct LineTally {
  size_t count = 0;
  std::string first;
  std::string start;

  void add(const Record& row, std::string_view text, std::string_view how_it_starts = {}) {
    if (count++ > 0) return;
    const std::string_view rest = text.substr(row.offset);
    first = fmt::format("line {} (\"{}\")", row.line,
                        excerpt(rest.substr(0, rest.find_first_of("\r\n"))));
    start = how_it_starts;
  }
};

// What a comment of ours or of another program starts with, if this row does. Bare marks, such as
// ** or --, are grades, and *this* is emphasis.
std::string_view comment_start(const Record& row) {
  const auto first =
      std::ranges::find_if(row.cells, [](const Cell& cell) { return !cell.text.empty(); });
  if (first == row.cells.end() || first->quoted || first->content == Content::kMissing ||
      is_spreadsheet_error(first->text) ||
      (first->text.starts_with('*') && first->text.ends_with('*')) ||
      (!row.comment && first->text.find_first_not_of("#%;!*-") == std::string_view::npos)) {
    return {};
  }
  for (const std::string_view start : {"#", "//", "%", ";", "!", "*", "--", "REM "}) {
    if (first->text.starts_with(start)) return start;
  }
  return {};
}

// Whether the columns of numbers would hold numbers, but for the comment's own mark.
bool has_shape_of_data(const Record& comment, const std::vector<Census>& columns) {
  if (!comment.fits(columns.size())) return false;
  bool expects_numbers = false;
  bool has_number = false;
  for (size_t j = 0; j < columns.size(); ++j) {
    if (columns[j].meant_as_numbers() == 0 || !columns[j].numeric()) continue;
    const std::string_view cell = comment.cells[j].text;
    const Content content =
        j == 0 ? classify(cell.substr(std::min(cell.find_first_not_of("#/ "), cell.size())))
               : comment.cells[j].content;
    if (content == Content::kText && j > 0) return false;
    expects_numbers = true;
    has_number = has_number || meant_as_number(content);
  }
  return has_number || !expects_numbers;
}

}  // namespace

bool hash_is_data(TableText input, const std::string& source) {
  if (input.format.comment || input.text.find('#') == std::string_view::npos) {
    return false;
  }
  input.hash_is_data = true;
  try {
    RecordReader reader = find_layout(input, source).rows(input);
    size_t rows = 0;
    for (Record row; reader.next(row);) {
      if (!row.comment && !row.cells.front().text.starts_with('#')) {
        return false;
      }
      rows += row.comment ? 0 : 1;
    }
    return rows > 0;
  } catch (const BadInput&) {
    return false;
  }
}

std::string check_comments(const TableText& input, const Layout& layout,
                           const std::vector<Census>& columns, const std::string& source) {
  LineTally skipped;
  LineTally like_data;
  LineTally like_comments;
  size_t rows = 0;
  RecordReader reader = layout.rows(input);
  for (Record row; reader.next(row);) {
    const std::string_view start = comment_start(row);
    if (row.comment) {
      skipped.add(row, input.text);
      if (has_shape_of_data(row, columns)) like_data.add(row, input.text, start);
    } else {
      ++rows;
      if (!start.empty()) like_comments.add(row, input.text, start);
    }
  }
  if (input.format.comment) return "";
  const auto refuse = [&](const LineTally& lines) {
    input.format.refuse_ambiguous(fmt::format(
        "{}: {} row(s) start with {} but have the shape of data, from {}. Set loss.comment to "
        R"("" if they are data, or to "{}" if they are comments)",
        source, lines.count, lines.start, lines.first, lines.start));
  };
  if (like_data.count > 0) refuse(like_data);
  if (like_comments.count > 0 && like_comments.count < rows) refuse(like_comments);
  return skipped.count == 0
             ? ""
             : fmt::format("skipped {} commented row(s), from {}", skipped.count, skipped.first);
}

}  // namespace scbd::table
