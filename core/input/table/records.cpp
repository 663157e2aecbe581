#include "input/table/records.hpp"

#include "base/limits.hpp"

namespace scbd::table {
namespace {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
  const auto blank = [](char letter) { return static_cast<unsigned char>(letter) <= ' '; };
  while (!text.empty() && (blank(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(blank(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (blank(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(blank(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

}  // namespace

std::string Cell::unescaped() const {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    plain += text[i];
    i += quoted && text[i] == '"' ? 1 : 0;
  }
  return plain;
}

bool RecordReader::at_line_end(size_t at) const {
  return at == text_.size() || text_[at] == '\n' || text_[at] == '\r';
}

bool RecordReader::at_cell_end(size_t at) const {
  return at_line_end(at) || text_[at] == separator_ || (separator_ == ' ' && text_[at] == '\t');
}

size_t RecordReader::skip_spaces(size_t at) const {
  while (at < text_.size() && (text_[at] == ' ' || (text_[at] == '\t' && separator_ != '\t'))) {
    ++at;
  }
  return at;
}

// A quote that is not closed at the end of a cell is an ordinary character, so a stray one can
// spoil its own cell but swallows no rows.
bool RecordReader::take_quoted(Cell& cell) {
  size_t close = text_.find('"', at_ + 1);
  while (close != std::string_view::npos && text_.substr(close).starts_with("\"\"")) {
    close = text_.find('"', close + 2);
  }
  if (close == std::string_view::npos) {
    return false;
  }
  const size_t end = separator_ == ' ' ? close + 1 : skip_spaces(close + 1);
  if (!at_cell_end(end)) {
    return false;
  }
  for (size_t at = at_; at < close; ++at) {
    line_ += text_[at] == '\n' || (text_[at] == '\r' && text_[at + 1] != '\n') ? 1 : 0;
  }
  cell = {trimmed(text_.substr(at_ + 1, close - at_ - 1)), true};
  at_ = end;
  return true;
}

Content RecordReader::content_of(std::string_view cell) const {
  const Content content = table_.marks.classify(cell);
  const std::optional<char> decimal = table_.format.decimal;
  if (content == Content::kDecorated && decimal && to_number(cell, *decimal)) {
    return *decimal == ',' ? Content::kComma : Content::kPoint;
  }
  return content;
}

bool RecordReader::starts_comment(const Cell& cell) const {
  if (cell.quoted || cell.content == Content::kMissing || is_spreadsheet_error(cell.text)) {
    return false;
  }
  if (const std::optional<std::string>& start = table_.format.comment) {
    return !start->empty() && cell.text.starts_with(*start);
  }
  if (table_.hash_is_data) {
    return cell.text == "#" || cell.text.starts_with("# ");
  }
  return cell.text.starts_with("//") || cell.text.starts_with('#');
}

void RecordReader::take_line(Record& record) {
  record.cells.clear();
  record.filled = 0;
  record.line = line_;
  record.offset = at_;
  for (bool more = true; more;) {
    at_ = skip_spaces(at_);
    Cell cell;
    if (at_ == text_.size() || text_[at_] != '"' || !take_quoted(cell)) {
      const size_t start = at_;
      while (!at_cell_end(at_)) {
        ++at_;
      }
      cell.text = trimmed(text_.substr(start, at_ - start));
    }
    cell.uncomputed = table_.from_sheet && !cell.quoted && cell.text.starts_with(kUncomputedMark);
    cell.content = cell.uncomputed ? Content::kDecorated : content_of(cell.text);
    if (record.cells.size() <= limits::kTableColumns) {
      record.cells.push_back(cell);
    }
    record.filled = cell.text.empty() ? record.filled : record.cells.size();
    at_ = separator_ == ' ' ? skip_spaces(at_) : at_;
    more = !at_line_end(at_);
    at_ += more && separator_ != ' ' ? 1 : 0;
  }
  record.comment = starts_comment(record.cells.front());
  if (at_ < text_.size()) {
    at_ += text_.substr(at_).starts_with("\r\n") ? 2 : 1;
    ++line_;
  }
}

bool RecordReader::next(Record& record) {
  record.blanks_above = 0;
  while (at_ < text_.size()) {
    take_line(record);
    if (!header_.empty() && text_.substr(record.offset).starts_with(header_) &&
        at_line_end(record.offset + header_.size())) {
      continue;
    }
    // A lone "" is how a table of one column writes a missing cell.
    if (record.filled > 0 || (record.cells.size() == 1 && record.cells.front().quoted)) {
      return true;
    }
    ++record.blanks_above;
  }
  return false;
}

}  // namespace scbd::table
