#include "input/table/marks.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::table {

MissingMarks::MissingMarks(const std::optional<std::vector<std::string>>& marks)
    : listed_(marks.has_value()) {
  for (std::string text : marks.value_or(std::vector<std::string>())) {
    text.erase(text.find_last_not_of(" \t") + 1);
    text.erase(0, text.find_first_not_of(" \t"));
    if (const auto number = is_number(table::classify(text)) ? to_number(text) : std::nullopt) {
      numbers_.push_back(*number);
    }
    texts_.push_back(text);
  }
}

Content MissingMarks::classify(std::string_view cell) const {
  const Content content = table::classify(cell);
  if (!listed_ || cell.empty()) return content;
  if (std::ranges::find(texts_, cell) != texts_.end() ||
      (is_number(content) && !numbers_.empty() &&
       std::ranges::find(numbers_, to_number(cell).value_or(NAN)) != numbers_.end())) {
    return Content::kMissing;
  }
  return content == Content::kMissing ? Content::kText : content;
}

void MissingMarks::apply(TableColumn& column) const {
  if (column.levels.empty()) {
    const auto marked = [&](double value) {
      return std::ranges::find(numbers_, value) != numbers_.end();
    };
    std::ranges::replace_if(column.values, marked, NAN);
    return;
  }
  std::vector<double> codes;
  std::vector<double> numbers;
  std::vector<std::string> kept;
  bool numeric = true;
  for (const std::string& level : column.levels) {
    const Content content = classify(level);
    const bool missing = content == Content::kMissing;
    const bool plain = content == Content::kPlain || content == Content::kPoint ||
                       content == Content::kPointOrGroup;
    numbers.push_back(plain ? to_number(level).value_or(NAN) : NAN);
    numeric = numeric && (missing || !std::isnan(numbers.back()));
    codes.push_back(missing ? NAN : static_cast<double>(kept.size()));
    if (!missing) kept.push_back(level);
  }
  if (kept.size() == column.levels.size()) return;
  for (double& value : column.values) {
    if (!std::isnan(value)) value = (numeric ? numbers : codes)[static_cast<size_t>(value)];
  }
  column.kind = numeric ? ColumnKind::kNumbers : column.kind;
  column.levels = numeric ? std::vector<std::string>() : kept;
}

}  // namespace scbd::table
